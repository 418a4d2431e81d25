"""Which segmenter the settings and hints call for."""

from collections.abc import Callable
from dataclasses import replace

from swarmcore.core.errors import SettingsError
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.segmentation.segmenter import Hints, Segmenter
from swarmcore.settings import SPECS, Settings
from swarmcore.settings.foreground import added_segmenters


def fit_segmenter(footage: Footage, settings: Settings, hints: Hints, control: Control) -> Segmenter:
    if settings.foreground == "auto" and hints.network and hints.network.classical:
        settings, hints = settings.changed(hints.network.classical), replace(hints, network=None)
    return _chosen(settings.foreground, hints)(footage, settings, hints, control)


def _chosen(name: str, hints: Hints) -> Callable[[Footage, Settings, Hints, Control], Segmenter]:
    if hints.masks is not None:
        from swarmcore.segmentation.imported import ImportedSegmenter

        return ImportedSegmenter.fit
    if name not in SPECS["foreground"].choices:
        try:
            return added_segmenters()[name].load().fit
        except (KeyError, ImportError, AttributeError) as error:
            raise SettingsError(
                f"The segmenter {name} cannot be loaded ({error!r}). Install its package, or set "
                "foreground to auto."
            ) from error
    if name == "taught" or (name == "auto" and hints.network):
        if hints.network is None:
            raise SettingsError(
                "The foreground is set to taught, but no element has been marked as an example."
            )
        from swarmcore.segmentation.taught.segmenter import TaughtSegmenter

        return TaughtSegmenter.fit
    if name == "scribbles" or (name == "auto" and hints.scribbles):
        from swarmcore.segmentation.scribbles import ScribbleSegmenter

        return ScribbleSegmenter.fit
    from swarmcore.segmentation.classical.choice import choose_classical

    return choose_classical
