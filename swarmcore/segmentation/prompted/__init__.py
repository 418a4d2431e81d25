"""The outline of one element from a click or a box."""
