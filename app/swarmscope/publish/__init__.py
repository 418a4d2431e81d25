"""Publishing: figures, the overlay video and exports."""
