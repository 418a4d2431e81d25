"""Swarmscope's engine. The names here are its public interface; the modules beneath may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from swarmcore.compiled_cache import provide_cache_folder
from swarmcore.version import __version__

if TYPE_CHECKING:
    from swarmcore.control import Control
    from swarmcore.detections import Detections
    from swarmcore.errors import Cancelled, SwarmError
    from swarmcore.project import Project
    from swarmcore.recognising import recognise
    from swarmcore.records import Example
    from swarmcore.segmentation.segmenter import Segmenter
    from swarmcore.settings import Settings
    from swarmcore.settings.files import load_preset, load_settings
    from swarmcore.study.study import Study

provide_cache_folder()

# Loaded on first use, so that importing one small module does not bring in the whole engine.
_HOMES = {
    "Cancelled": "errors",
    "Control": "control",
    "Detections": "detections",
    "Example": "records",
    "Project": "project",
    "Segmenter": "segmentation.segmenter",
    "Settings": "settings",
    "Study": "study.study",
    "SwarmError": "errors",
    "load_preset": "settings.files",
    "load_settings": "settings.files",
    "recognise": "recognising",
}

__all__ = [
    "Cancelled",
    "Control",
    "Detections",
    "Example",
    "Project",
    "Segmenter",
    "Settings",
    "Study",
    "SwarmError",
    "__version__",
    "load_preset",
    "load_settings",
    "recognise",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'swarmcore' has no attribute {name!r}")
    return getattr(import_module(f"swarmcore.{_HOMES[name]}"), name)
