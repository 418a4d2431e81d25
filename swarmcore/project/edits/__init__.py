"""What a user can mean by an edit. Each kind can be carried out on any layout of the same footage."""

from typing import Protocol

from swarmcore.project.changes import Work


class Edit(Protocol):
    def carry_out(self, work: Work) -> None:
        """Make the changes, or raise EditError with the reason why they cannot be made."""
