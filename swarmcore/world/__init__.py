"""Places in the picture: arenas, whose walls no element crosses, and zones, which are only measured."""
