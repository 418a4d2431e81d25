"""The light and dark themes, and icons that follow them."""

from dataclasses import asdict, dataclass
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from swarmcore.runtime import resource_path

CHOICES = ("system", "light", "dark")


@dataclass(frozen=True)
class Colours:
    window: str
    base: str  # of lists, fields and plots
    raised: str  # of buttons
    canvas: str
    border: str
    text: str
    muted: str
    disabled: str
    accent: str
    on_accent: str
    tint: str  # a faint accent, behind what is chosen
    warning: str
    warning_tint: str


LIGHT = Colours(
    window="#f3f4f6", base="#ffffff", raised="#fbfbfc", canvas="#d9dce1", border="#cfd3da",
    text="#1c2128", muted="#5b6470", disabled="#a3a9b3", accent="#0969b2", on_accent="#ffffff",
    tint="#d8e8f7", warning="#8f4e00", warning_tint="#fdf0d5",
)  # fmt: skip
DARK = Colours(
    window="#23262c", base="#1a1c21", raised="#30343c", canvas="#101114", border="#3d424c",
    text="#e4e7ec", muted="#9ba3af", disabled="#626974", accent="#56b4e9", on_accent="#0b1620",
    tint="#263f52", warning="#f0b64d", warning_tint="#3d3320",
)  # fmt: skip

# Icons hold these very objects, so changing them recolours every icon at its next repaint.
_ICON_COLOURS = {role: QColor(getattr(LIGHT, role)) for role in asdict(LIGHT)}


def colours() -> Colours:
    """The current colours. A widget that paints with them gets a ``PaletteChange`` event when they change."""
    return DARK if QApplication.palette().window().color().lightness() < 128 else LIGHT


def icon(name: str, role: str = "text") -> QIcon:
    """A Material Design icon, such as "brush", in one of the theme's colours."""
    import qtawesome

    return qtawesome.icon(f"mdi6.{name}", color=_ICON_COLOURS[role], color_disabled=_ICON_COLOURS["disabled"])


def set_role(widget: QWidget, role: str) -> None:
    """Give a widget that is already shown another of the style sheet's roles."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.style().polish(widget)
        widget.update()


def apply_theme(choice: str) -> None:
    """Restyle the application as one of ``CHOICES``."""
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    hints = application.styleHints()
    schemes = {"light": Qt.ColorScheme.Light, "dark": Qt.ColorScheme.Dark}
    hints.setColorScheme(schemes.get(choice, Qt.ColorScheme.Unknown))  # for the title bar and native dialogs
    chosen = DARK if schemes.get(choice, hints.colorScheme()) == Qt.ColorScheme.Dark else LIGHT
    for role, colour in _ICON_COLOURS.items():
        colour.setRgb(QColor(getattr(chosen, role)).rgb())
    template = Template(resource_path("icons", "theme.qss").read_text(encoding="utf-8"))
    sheet = template.substitute(asdict(chosen), icons=resource_path("icons").as_posix())
    if sheet != application.styleSheet():
        if not application.styleSheet():
            application.setStyle("Fusion")
        application.setPalette(_palette(chosen))
        application.setStyleSheet(sheet)


def _palette(chosen: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(chosen.raised), QColor(chosen.window))
    for colour, roles in (
        (chosen.base, (role.Base, role.ToolTipBase)),
        (chosen.window, (role.AlternateBase,)),
        (chosen.text, (role.Text, role.WindowText, role.ButtonText, role.ToolTipText)),
        (chosen.muted, (role.PlaceholderText,)),
        (chosen.border, (role.Mid,)),
        (chosen.accent, (role.Highlight, role.Accent, role.Link)),
        (chosen.on_accent, (role.HighlightedText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(chosen.disabled))
    return palette
