"""Stepping through the history."""

from swarmcore.project import history
from swarmcore.project.document import Document
from swarmcore.project.history import Entry


class Undoing:
    def __init__(self, document: Document) -> None:
        self._document = document

    @property
    def history(self) -> list[Entry]:
        """Every edit, oldest first, those that can be redone included."""
        return history.entries(self._document.state)

    @property
    def lapsed_edits(self) -> list[Entry]:
        """The edits that a rerun could not keep, each with the reason."""
        return [entry for entry in self.history if entry.done and entry.problem]

    @property
    def undo_label(self) -> str | None:
        state = self._document.state
        return state.history[state.done - 1].summary.label if state.done else None

    @property
    def redo_label(self) -> str | None:
        state = self._document.state
        return state.history[state.done].summary.label if state.done < len(state.history) else None

    def undo(self) -> bool:
        """Take back the last edit; False if there is none."""
        return self._step_history(forward=False)

    def redo(self) -> bool:
        """Make the last undone edit again; False if there is none."""
        return self._step_history(forward=True)

    def _step_history(self, forward: bool) -> bool:
        self._document.require_writable()
        with self._document.transition() as transition:
            transition.abandoned = (self.redo_label if forward else self.undo_label) is None
            if not transition.abandoned:
                transition.describe((history.redo if forward else history.undo)(transition.state))
        return not transition.abandoned
