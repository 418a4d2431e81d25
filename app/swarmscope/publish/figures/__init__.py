"""The dialogs for figures and the overlay video."""
