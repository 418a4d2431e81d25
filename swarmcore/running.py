"""One input to one finished project, as ``run`` and ``batch`` do it."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swarmcore.analysis.quality import unsure_matches
from swarmcore.core.errors import EditError, InputError, LimitError, ProjectError, SettingsError
from swarmcore.core.records import Example
from swarmcore.exchange.examples import read_examples
from swarmcore.media import has_fingerprint
from swarmcore.project import Project
from swarmcore.project.operations.arenas import ArenaEditor
from swarmcore.project.operations.identities import AwaitedIdentities
from swarmcore.project.operations.teaching import Teacher
from swarmcore.project.store.project_file import check_replaceable
from swarmcore.results import Results
from swarmcore.runtime.control import Control
from swarmcore.settings import Settings
from swarmcore.world.files import RegionSet, read_regions


@dataclass(frozen=True)
class RunInputs:
    """All that a run is given. ``settings`` already include those of the project ``like``."""

    footage: Path
    settings: Settings
    masks: Path | None = None
    points: Path | None = None
    regions: Path | None = None
    examples: Path | None = None
    like: Path | None = None
    same_animals: bool = False  # as in ``like``

    def check(self) -> None:
        """A fault in these files is better found before the analysis than after."""
        if self.same_animals and not self.like:
            raise SettingsError("--same-animals needs --like, with the project whose animals they are.")
        if self.points:
            from swarmcore.exchange.tracks.reading import read_tracks

            read_tracks(self.points)
        if self.regions:
            read_regions(self.regions)
        if self.examples:
            read_examples(self.examples)

    def made(self, project: Project) -> bool:
        """Whether the project was set up from just these."""
        settings, examples = self.settings, list[Example]()
        if self.like:
            with Project.open(self.like, read_only=True) as model:
                settings = Teacher(project).suited(model, settings)
                if not Teacher(project).has_setup_of(model):
                    return False
        if self.examples:
            examples, _ = read_examples(self.examples).within(project.shape, project.frame_count)
        return (
            project.made_from(self.footage, settings, self.masks)
            and ArenaEditor(project).holds(read_regions(self.regions) if self.regions else RegionSet())
            and (not self.examples or set(examples) == set(project.examples))
        )

    def create(self, path: Path, overwrite: bool) -> Project:
        # The other project's range may lie beyond this clip; ``set_up`` takes it if it suits.
        settings = (
            self.settings.changed({"first_frame": 0, "last_frame": None}) if self.like else self.settings
        )
        return Project.create(path, self.footage, settings, masks=self.masks, overwrite=overwrite)

    def set_up(self, project: Project, control: Control) -> None:
        if self.like:
            with Project.open(self.like, read_only=True) as model:
                project.copy_setup(model, self.settings, control)
            if len(frames := project.settings.frame_range(project.frame_count)) < project.frame_count:
                control.warn(f"Only frames {frames[0]} to {frames[-1]} are analysed, as the settings say.")
        if self.regions:
            project.load_regions(self.regions)
        if self.examples:
            if (foreground := project.settings.foreground) not in ("auto", "taught"):
                raise SettingsError(f"Examples need foreground to be auto or taught, not {foreground}.")
            for warning in project.load_examples(self.examples):
                control.warn(warning)


def run(
    footage: Path,
    output: Path,
    settings: Settings,
    control: Control,
    masks: Path | None = None,
    overwrite: bool = False,
    same_animals: bool = False,
    **files: Path | None,
) -> dict[str, Any]:
    """Analyse ``footage`` into ``output``, resuming an interrupted run of the same, and return ``describe``.

    ``files`` are as in ``RunInputs``. A project being overwritten stays until its replacement is done.
    """
    inputs, place = RunInputs(footage, settings, masks, same_animals=same_animals, **files), output
    inputs.check()
    if output.exists() and not _resumable(output, inputs):
        if not overwrite:
            raise ProjectError(f"{output} already exists. Choose another name, or add --overwrite.")
        check_replaceable(output)
        place = output.with_name(f"{output.stem}.unfinished.swarm")
    if resuming := place.exists() and _resumable(place, inputs):
        control.warn(f"Resuming the interrupted analysis in {place}.")
    project = Project.open(place) if resuming else inputs.create(place, overwrite=place != output)
    try:
        with project:
            project.relink(footage) if resuming else inputs.set_up(project, control)
            extra = _analyse(project, inputs, control)
            project.save_as(output, overwrite)
            summary = describe(project) | extra
    except (EditError, InputError, LimitError, SettingsError):
        if not resuming and not project.analysed:  # a refused input leaves nothing behind
            place.unlink()
        raise
    if place != output:
        place.unlink()
    if (quality := summary["quality"])["verdict"] != "good":
        control.warn(
            " ".join([f"The result is {quality['verdict']}.", *quality["reasons"], quality["advice"]])
        )
    return summary


def _analyse(project: Project, inputs: RunInputs, control: Control) -> dict[str, Any]:
    identities = AwaitedIdentities(project)
    identities.expect(bool(inputs.points or inputs.same_animals))
    project.analyse(control)
    seeded = identities.seed_once(inputs.points) if inputs.points else None
    if inputs.points:
        project.refit(control)
    if inputs.same_animals and inputs.like:
        name_as_in(project, inputs.like, control)
        project.update(control)
    identities.expect(False)
    for warning in [*(seeded.warnings if seeded else ()), *project.warnings, *filter(None, [project.advice])]:
        control.warn(warning)
    return {"points": str(seeded)} if seeded else {}


def name_as_in(project: Project, like: Path, control: Control) -> None:
    """Give the animals their ids and names in the project ``like``, and warn of any that is not sure."""
    if not len(project.results().tracks):
        return
    with Project.open(like, read_only=True) as model:
        project.match_individuals(model, control)
    if doubt := unsure_matches(project.results()):
        control.warn(doubt)


def _resumable(path: Path, inputs: RunInputs) -> bool:
    with suppress(ProjectError), Project.open(path, read_only=True) as project:
        return (not project.finished or AwaitedIdentities(project).awaited) and inputs.made(project)
    return False


def _shares(results: Results) -> list[dict[str, Any]]:
    return [
        {
            "number": group,
            "name": results.group_name(group),
            "share": float((results.row_groups == group).mean()),
        }
        for group in results.groups
        if len(results.tracks)
    ]


def describe(project: Project) -> dict[str, Any]:
    """What ``swarmscope info`` shows, as JSON values."""
    results = project.results().by_group
    tracks, model, quality = results.tracks, results.model, project.quality
    certainty = results.certainty
    counts = tracks.counts[results.frames.start : results.frames.stop]
    return {
        "project": str(project.path),
        "format_version": project.format_version,
        "footage": str(project.footage_path),
        "frames": project.frame_count,
        "width": project.shape[1],
        "height": project.shape[0],
        "duration_s": float(results.times[-1]) if results.units.timed else None,
        "finished": project.finished,
        "stale": bool(project.stale),
        "quality": quality
        and {"verdict": quality.verdict, "reasons": list(quality.reasons), "advice": quality.advice},
        "accuracy": (accuracy := project.accuracy) and accuracy.as_json(),
        "identities": {
            "trusted": certainty.trusted if certainty.assessed else None,
            "sure_share": round(certainty.sure_share, 3) if certainty.assessed else None,
            "expected_exchanges": round(certainty.exchanges, 1) if certainty.assessed else None,
            "recognised": certainty.recognised,
            "summary": certainty.summary,
            "matches": {str(element): confidence for element, confidence in sorted(results.matches.items())},
        },
        "tracks": len(tracks.elements),
        "elements_per_frame": {
            "min": int(counts.min()),
            "mean": float(counts.mean()),
            "max": int(counts.max()),
        },
        "model": model
        and {"kind": model.kind, "sweeps": len(model.energy), "converged": bool(model.converged)},
        "groups": _shares(results),
        "behaviours": _shares(results.by_behaviour) if results.behaviours else [],
        "arenas": [arena.name for arena in results.arenas],
        "zones": list(dict.fromkeys(zone.name for zone in results.zones)),
        "examples": len(project.examples),
        "taught": project.taught,
        "edits": sum(entry.done for entry in project.history),
        "lapsed_edits": [f"{entry.label}: {entry.problem}" for entry in project.lapsed_edits],
        "warnings": project.warnings + _changed(project.footage_path, results.fingerprint),
        "estimates": project.estimates,
        "settings": project.settings.as_dict(),
    }


def _changed(footage: Path, fingerprint: str) -> list[str]:
    with suppress(InputError, OSError):  # one that is elsewhere is no other
        if not has_fingerprint(footage, fingerprint):
            return [f"{footage.name} has changed since it was analysed. These results are of what it was."]
    return []
