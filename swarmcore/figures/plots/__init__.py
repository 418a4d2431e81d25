"""One class for each kind of panel."""
