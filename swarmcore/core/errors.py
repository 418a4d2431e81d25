"""Errors whose message is meant for the user. Anything else that is raised is a bug."""


class SwarmError(Exception):
    """Something the user can put right. The message names the file or setting at fault."""


class InputError(SwarmError):
    """Footage, masks or a table cannot be read."""


class SettingsError(SwarmError, ValueError):
    """A setting or option is unknown or out of range."""


class LimitError(SwarmError):
    """The work is past a stated limit, and was refused before it began."""


class ProjectError(SwarmError):
    """A project cannot be opened or written."""


class EditError(SwarmError, ValueError):
    """An edit cannot be made. Nothing was changed."""


class ExportError(SwarmError):
    """An export or figure cannot be written. No file was left or replaced."""


class Cancelled(SwarmError):
    """The job was stopped on request. What it had finished is kept."""
