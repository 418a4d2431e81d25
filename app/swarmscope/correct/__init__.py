"""Correcting: the mouse tools, the review, the timeline and the history."""
