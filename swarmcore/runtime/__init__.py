"""What long jobs run on: progress and cancelling, workers, caches and safe writing."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
