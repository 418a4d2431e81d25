"""Features, neighbourhoods and the fit of the motion model by ICM."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
