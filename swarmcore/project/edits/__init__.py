"""What a user can mean by an edit. Each kind can be carried out on any layout of the same footage."""

from dataclasses import dataclass
from typing import Protocol

from swarmcore.core.errors import EditError
from swarmcore.project.state.changes import Work
from swarmcore.project.store.codec import storable


class Edit(Protocol):
    def carry_out(self, work: Work) -> None:
        """Make the changes, or raise EditError with the reason why they cannot be made."""


@storable("Together")
@dataclass(frozen=True, eq=False)
class Together:
    """Several edits as one step of the history."""

    edits: tuple[Edit, ...]

    def carry_out(self, work: Work) -> None:
        for edit in self.edits:
            edit.carry_out(work)


@storable("Each")
@dataclass(frozen=True, eq=False)
class Each:
    """Edits that stand alone, so that after a rerun those which still apply are kept."""

    edits: tuple[Edit, ...]

    def carry_out(self, work: Work) -> None:
        refusals = []
        for edit in self.edits:
            done = len(work.changes)
            try:
                edit.carry_out(work)
            except EditError as error:
                Work(work.state).revert(work.changes[done:])
                del work.changes[done:]
                refusals.append(error)
        if refusals and len(refusals) == len(self.edits):
            raise refusals[0]
