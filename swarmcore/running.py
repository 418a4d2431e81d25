"""One input to one finished project, as ``run`` and ``batch`` do it."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from swarmcore.arenas.files import RegionSet, read_regions
from swarmcore.control import Control
from swarmcore.errors import InputError, LimitError, ProjectError, SettingsError
from swarmcore.project import Project
from swarmcore.project.database import FORMAT_VERSION, check_replaceable
from swarmcore.settings import Settings


def run(
    footage: Path,
    output: Path,
    settings: Settings,
    control: Control,
    masks: Path | None = None,
    overwrite: bool = False,
    points: Path | None = None,
    regions: Path | None = None,
) -> dict[str, Any]:
    """Analyse ``footage`` into ``output``, resuming an interrupted run of the same, and return ``describe``.

    A project that is being overwritten stays until its replacement is finished.
    """
    if points:
        from swarmcore.exchange.tracks.reading import read_tracks

        read_tracks(points)  # a fault in it is better found before the analysis than after
    place, drawn = output, read_regions(regions) if regions else RegionSet()
    if output.exists() and not _resumable(output, footage, settings, masks, drawn):
        if not overwrite:
            raise ProjectError(f"{output} already exists. Choose another name, or add --overwrite.")
        check_replaceable(output)
        place = output.with_name(f"{output.stem}.unfinished.swarm")
    resuming = place.exists() and _resumable(place, footage, settings, masks, drawn)
    if resuming:
        control.warn(f"Resuming the interrupted analysis in {place}.")
        project = Project.open(place)
    else:
        project = Project.create(place, footage, settings, masks=masks, overwrite=place != output)
    try:
        with project:
            if resuming:
                project.relink(footage)
            elif regions:
                project.load_regions(regions)
            if points:
                project.imports.await_points(True)
            project.analyse(control)
            seeded = project.imports.seed_once(points) if points else None
            if points:
                project.refit(control)
            if project.imports.awaits_points:
                project.imports.await_points(False)
            for warning in seeded.warnings if seeded else ():
                control.warn(warning)
            for warning in [*project.warnings, *filter(None, [project.advice])]:
                control.warn(warning)
            project.save_as(output, overwrite)
            summary = describe(project) | ({"points": str(seeded)} if seeded else {})
    except (InputError, LimitError, SettingsError):
        if not resuming and not project.analysed:  # a refused input leaves nothing behind
            place.unlink()
        raise
    if place != output:
        place.unlink()
    return summary


def _resumable(path: Path, footage: Path, settings: Settings, masks: Path | None, drawn: RegionSet) -> bool:
    with suppress(ProjectError), Project.open(path, read_only=True) as project:
        alike = project.made_from(footage, settings, masks) and project.arena_editor.holds(drawn)
        return alike and (not project.finished or project.imports.awaits_points)
    return False


def describe(project: Project) -> dict[str, Any]:
    """What ``swarmscope info`` shows, as JSON values."""
    results = project.results()
    tracks, model = results.tracks, results.model
    counts = tracks.counts[results.frames.start : results.frames.stop]
    return {
        "project": str(project.path),
        "format_version": FORMAT_VERSION,
        "footage": str(project.footage_path),
        "frames": project.frame_count,
        "width": project.shape[1],
        "height": project.shape[0],
        "duration_s": float(results.times[-1]) if results.units.timed else None,
        "finished": project.finished,
        "stale": bool(project.stale),
        "tracks": len(tracks.elements),
        "elements_per_frame": {
            "min": int(counts.min()),
            "mean": float(counts.mean()),
            "max": int(counts.max()),
        },
        "model": model
        and {"kind": model.kind, "sweeps": len(model.energy), "converged": bool(model.converged)},
        "groups": [
            {
                "number": group,
                "name": results.group_name(group),
                "share": float((results.row_groups == group).mean()),
            }
            for group in results.groups
            if len(tracks)
        ],
        "arenas": [arena.name for arena in results.arenas],
        "zones": list(dict.fromkeys(zone.name for zone in results.zones)),
        "edits": sum(entry.done for entry in project.history),
        "lapsed_edits": [f"{entry.label}: {entry.problem}" for entry in project.lapsed_edits],
        "warnings": project.warnings,
        "estimates": project.estimates,
        "settings": project.settings.as_dict(),
    }
