"""What the neighbours predict, in the window."""
