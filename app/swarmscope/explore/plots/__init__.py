"""Linked plots. Only ``chooser`` may be imported at start-up: the others load pyqtgraph."""
