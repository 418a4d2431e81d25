"""The user's own behaviours: learned from a few labelled bouts, applied to the rest, and tested."""
