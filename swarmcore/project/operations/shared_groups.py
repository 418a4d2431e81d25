"""Motion groups that were learned from a whole study, in place of a clip's own."""

from collections.abc import Mapping
from dataclasses import replace

from swarmcore.project.document import Operations
from swarmcore.project.edits import Together, history
from swarmcore.project.edits.noting import SetNotes
from swarmcore.project.state.state import Summary


class SharedGroups(Operations):
    @property
    def numbering(self) -> str:
        """Stays the same for as long as each number stands for the same group of the study."""
        return self._document.state.notes.section("shared").get("numbering", "")

    @property
    def renamed(self) -> dict[int, str]:
        """The names that the user has given here to the study's groups."""
        notes = self._document.state.notes
        given = notes.section("shared").get("names", {})
        return {
            group: name for group, name in notes.section("group_name").items() if name != given.get(group)
        }

    def use(self, model: str, numbering: str, names: Mapping[int, str]) -> bool:
        """Group by ``model`` from now on. Returns whether pins or merges of the user's had to be set aside.

        That alone is a step of the history, so that Undo still takes back the user's own last edit.
        """
        with self._document.transition("groups", "history") as transition:
            state = transition.state
            sections = ["merge"] + ["pin", "group_colour"] * (numbering != self.numbering)
            sections += ["group_name"] * (not self.numbering)
            lost = [name for name in sections if state.notes.section(name)]
            edits = tuple(SetNotes(name, dict.fromkeys(state.notes.section(name))) for name in lost)
            history.perform(state, Together(edits), Summary("Take the study's motion groups"))
            if model != state.notes.section("shared").get("model"):
                state.status = replace(state.status, groups_stale=True)
            for key, value in (("model", model), ("numbering", numbering), ("names", dict(names))):
                state.notes = state.notes.with_value("shared", key, value)
            for group in {*names, *state.notes.section("group_name")}:
                state.notes = state.notes.with_value("group_name", group, names.get(group))
        return bool({"merge", "pin"} & set(lost))
