"""The picture, its overlays and playback."""
