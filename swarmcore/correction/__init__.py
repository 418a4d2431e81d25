"""The numerical side of corrections and review. It knows nothing of the project file."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
