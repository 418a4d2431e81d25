"""Swarmscope's engine. Its public names are in ``__init__.pyi``; the modules beneath may change."""

import lazy_loader

from swarmcore.runtime.folders import provide_cache_folder

provide_cache_folder()

# Loaded on first use, so that importing one small module does not bring in the whole engine.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
