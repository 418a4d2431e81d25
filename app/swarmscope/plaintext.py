"""Keeps names that users type from being read as markup. Qt guesses at HTML in labels and tooltips."""

import html

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel


def plain_label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    """A label that shows any text as it is. The theme styles the roles muted, heading, title and warning."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setProperty("role", role)
    label.setWordWrap(wrap)
    label.setText(text)
    return label


def plain_tooltip(text: str) -> str:
    return f'<p style="white-space:pre-wrap">{html.escape(text)}</p>' if text else ""


def plain_caption(text: str) -> str:
    """Text for a menu entry or button, where an ampersand would mark a key."""
    return text.replace("&", "&&")
