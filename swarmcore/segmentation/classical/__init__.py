"""Elements by their contrast with a background model."""
