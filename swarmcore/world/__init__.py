"""Places in the picture: arenas, whose walls no element crosses, and zones, which are only measured."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
