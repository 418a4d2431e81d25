"""The layout: which pixels are which element, in every frame."""
