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
    """The user's remembered switches, overruled by what the current tool needs shown or out of the way."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.chosen = {name: preferred_flag(f"layers/{name}", shown) for name, shown in DEFAULTS.items()}
        self._imposed: dict[str, bool] = {}

    def __getitem__(self, name: str) -> bool:
        return self._imposed.get(name, self.chosen.get(name, False))

    @property
    def shown(self) -> frozenset[str]:
        return frozenset(name for name, shown in (self.chosen | self._imposed).items() if shown)

    def add(self, name: str, shown: bool) -> None:
        self.chosen[name] = preferred_flag(f"layers/{name}", shown)

    def choose(self, name: str, shown: bool) -> None:
        self.chosen[name] = shown
        self._imposed.pop(name, None)  # the user has the last word
        preferences().setValue(f"layers/{name}", shown)
        self.changed.emit()

    def impose(self, shown: tuple[str, ...], hidden: tuple[str, ...]) -> None:
        self._imposed = dict.fromkeys(shown, True) | dict.fromkeys(hidden, False)
        self.changed.emit()
