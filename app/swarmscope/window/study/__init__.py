"""The window of a study: its videos, its results and its methods."""
