"""What a user can mean by an edit. Each kind can be carried out on any layout of the same footage."""

from dataclasses import dataclass
from typing import Protocol

from swarmcore.project.changes import Work
from swarmcore.project.codec import storable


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
