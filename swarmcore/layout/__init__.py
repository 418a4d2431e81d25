"""Finding each element's mask and identity."""
