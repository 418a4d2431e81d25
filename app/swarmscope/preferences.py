"""The user's own choices, which belong to no project."""

from PySide6.QtCore import QSettings

from swarmcore.folders import user_folder


def preferences() -> QSettings:
    return QSettings(str(user_folder("preferences") / "window.ini"), QSettings.Format.IniFormat)


def preferred_flag(key: str, default: bool) -> bool:
    return bool(preferences().value(key, default, bool))


def preferred_text(key: str, default: str = "") -> str:
    return str(preferences().value(key, default, str))
