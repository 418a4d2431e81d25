"""The panel of the selected element."""
