"""The project file, edits and their history, and what is stale."""

from swarmcore.project.computing import Stale
from swarmcore.project.document import Change
from swarmcore.project.history import Entry
from swarmcore.project.project import Project

__all__ = ["Change", "Entry", "Project", "Stale"]
