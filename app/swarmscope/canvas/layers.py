"""Which overlays are shown."""

from PySide6.QtCore import QObject, Signal

from swarmscope.preferences import preferences, preferred_flag

DEFAULTS = {
    "masks": True,
    "fill": True,
    "by_group": True,
    "labels": True,
    "trails": True,
    "voronoi": False,
    "edges": False,
    "ghost": False,
    "regions": True,
    "preview": True,
}


class Layers(QObject):
    """The user's remembered switches, and the layers that the current tool cannot do without."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.chosen = {name: preferred_flag(f"layers/{name}", shown) for name, shown in DEFAULTS.items()}
        self._required: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> bool:
        return name in self._required or self.chosen.get(name, False)

    def choose(self, name: str, shown: bool) -> None:
        self.chosen[name] = shown
        preferences().setValue(f"layers/{name}", shown)
        self.changed.emit()

    def require(self, names: tuple[str, ...]) -> None:
        if names != self._required:
            self._required = names
            self.changed.emit()
