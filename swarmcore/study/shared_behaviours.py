"""One set of labelled bouts for all the clips of a study, from whichever of them the user has labelled."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from swarmcore.core.behaviours import Behaviour, BoutSamples
from swarmcore.project import Project
from swarmcore.project.operations.behaviours import Labeller
from swarmcore.project.store.codec import pack, unpack
from swarmcore.results import Results
from swarmcore.runtime.control import Control
from swarmcore.runtime.files import writing


@dataclass(frozen=True, eq=False)
class SharedBehaviours:
    """Those with labelled bouts, and the bouts by the file that they came from."""

    named: tuple[Behaviour, ...] = ()
    samples: Mapping[Path, list[BoutSamples]] = field(default_factory=dict)

    @cached_property
    def digest(self) -> str:
        """Empty if there are none."""
        content = pack([self.named, list(self.samples.values())])
        return hashlib.sha256(content).hexdigest()[:16] if self.named else ""

    def lend_to(self, project: Project, own: Path) -> None:
        """The project has the bouts of its ``own`` file already, so every clip learns from the same ones."""
        others = [clip for path, clips in self.samples.items() if path != own for clip in clips]
        Labeller(project).share(self.named, others, self.digest)


def keep_labelled(results: Results, path: Path) -> None:
    """Write the bouts that were labelled in this clip itself, or remove the file if there are none."""
    if (behaviours := results.behaviours) is None or behaviours.own is None:
        path.unlink(missing_ok=True)
        return
    with writing(path, overwrite=True) as draft:
        draft.write_bytes(pack([list(behaviours.named.values()), [behaviours.own]]))


def shared_behaviours(kept: list[Path], template: Path | None, control: Control) -> SharedBehaviours:
    """From the files of ``keep_labelled``, and from a ``template`` that is no clip of the study."""
    found = {path: unpack(path.read_bytes()) for path in kept if path.exists()}
    if template:
        with Project.open(template, read_only=True) as project:
            found = {template: Labeller(project).lent(control), **found}
    named: dict[str, Behaviour] = {}
    for behaviours, clips in found.values():
        labelled = {name for clip in clips for name in clip.names}
        for one in behaviours:
            if one.name in labelled:
                named.setdefault(one.name.casefold(), one)
    return SharedBehaviours(tuple(named.values()), {path: clips for path, (_, clips) in found.items()})
