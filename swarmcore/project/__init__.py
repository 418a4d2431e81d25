"""The project file, edits and their history, and what is stale."""

from swarmcore.project.document import Change
from swarmcore.project.edits.history import Entry
from swarmcore.project.jobs.computing import Stale
from swarmcore.project.project import Project

__all__ = ["Change", "Entry", "Project", "Stale"]
