"""A study in words: its methods paragraph, and what could mislead its reader."""

import math
import platform
from collections import Counter
from collections.abc import Iterable
from importlib.metadata import version
from typing import Any

from swarmcore.core.identity import SURE, expected_exchanges
from swarmcore.core.wording import counted
from swarmcore.settings import SPECS
from swarmcore.study.findings import Findings
from swarmcore.study.statistics import CONFIDENCE, LEAST_REPLICATES
from swarmcore.version import __version__

_UNEQUAL_DURATIONS = 1.1  # the longest clip over the shortest
_MOST_NAMED = 5


def cautions(report: "Findings") -> list[str]:
    records, found = report.records, [*report.problems]

    def names(clips: Iterable[Any]) -> str:
        return _listed([clip.footage.name for clip in clips], _MOST_NAMED)

    for verdict in ("poor", "doubtful"):
        if clips := [clip for clip, record in records.items() if record.outcome.verdict == verdict]:
            found.append(f"The tracking of {names(clips)} is {verdict}, and is included. Look at it.")
    if mixed := [clip for clip, record in records.items() if record.outcome.individuals == "mixed"]:
        found.append(
            f"Individuals may be mixed up in {names(mixed)}, so their rows in elements.csv are not sure."
        )
    if empty := [one for one in report.replicates if not any(map(math.isfinite, one.values.values()))]:
        places = [f"{one.row.clip.footage.name} {one.arena}".strip() for one in empty]
        found.append(f"No element was found in {_listed(places, _MOST_NAMED)}, which adds nothing to n.")
    if unassigned := [row.clip for row in report.plan.rows if not row.condition]:
        found.append(
            f"{counted(len(unassigned), 'row')} with no condition, as of {names(unassigned[:1])}: left out."
        )
    if len(report.conditions) < 2:
        found.append("Nothing is compared, since that takes two conditions.")
    for condition in report.conditions[1:]:
        results = [one.result for one in report.comparisons if one.condition == condition]
        best = max(results, key=lambda result: min(result.n, result.n_reference), default=None)
        own, reference = ({one.row.clip for one in report.of(c)} for c in (condition, report.reference))
        if own & reference and (apart := [clip for clip in records if clip in own ^ reference]):
            found.append(
                f"{condition} is tested against {report.reference} within the videos that hold both, so that "
                f"test leaves out {names(apart)}. The means and the figures do not."
            )
        elif not own & reference and any(one.arena for one in report.of(condition)):
            found.append(
                f"No video holds both {condition} and {report.reference}, so the replicate is the video: "
                "its arenas cannot tell a condition from whatever else sets that video apart."
            )
        if best and min(best.n, best.n_reference) < LEAST_REPLICATES:
            found.append(
                f"Too few replicates to test {condition} (n = {best.n}) against {report.reference} "
                f"(n = {best.n_reference}): each needs {LEAST_REPLICATES} {best.replicate}s. No p is given."
            )
    uses = Counter((record.fingerprint, clip.masks) for clip, record in records.items())
    if copies := [clip for clip, record in records.items() if uses[record.fingerprint, clip.masks] > 1]:
        found.append(f"Some videos are copies of each other, and so are no true replicates: {names(copies)}.")
    durations = [record.duration for record in records.values()]
    if max(durations) > _UNEQUAL_DURATIONS * min(durations):
        found.append(
            f"The videos last from {min(durations):.3g} to {max(durations):.3g} {report.time_unit}, and "
            "totals such as path length grow with that. last_frame can make them equal."
        )
    if len({tuple(record.shape) for record in records.values() if record.units[0] == "px"}) > 1:
        found.append("The videos differ in size and have no scale, so their pixels may not be comparable.")
    if len(counts := {len(record.arenas) for record in records.values()}) > 1:
        found.append(f"The videos have from {min(counts)} to {max(counts)} arenas.")
    return found


def methods_text(report: "Findings") -> str:
    libraries = f"Python {platform.python_version()}, NumPy {version('numpy')}, SciPy {version('scipy')}"
    sentences = [
        f"Swarmscope {__version__} ({libraries}), which follows Ghanem and Ahuja's model of dynamic swarms, "
        f"analysed {counted(len(report.records), 'video')} with {_settings(report)}."
    ]
    if like := report.plan.setup.like:
        sentences.append(f"All took their settings, regions and teaching from {like.name}.")
    if edited := sum(record.edits > 0 for record in report.records.values()):
        sentences.append(f"The masks or tracks of {edited} were corrected by hand.")
    sentences.append(_accuracy(report))
    outcomes = [record.outcome for record in report.records.values() if record.outcome.individuals]
    if outcomes:
        trusted = sum(outcome.individuals == "trusted" for outcome in outcomes)
        exchanges = expected_exchanges(sum(outcome.expected_exchanges or 0 for outcome in outcomes))
        sentences.append(
            f"Results for single individuals can be trusted in {trusted} of {len(outcomes)}, where at least "
            f"{SURE:.0%} of the positions have an identity confidence of {SURE} or more. Over all videos, "
            f"the software expects {exchanges}."
        )
    if like and report.plan.setup.same_animals:
        sentences.append(f"The animals were matched to those of {like.name} where their looks allowed.")
    if model := report.groups:
        sentences.append(
            f"Motion groups were learned once from all videos, blind to condition, giving {model.count}."
        )
    if report.behaviours:
        sentences.append(
            f"The behaviours ({', '.join(name for name, _ in report.behaviours.values())}) were "
            "labelled in all videos by one classifier (a linear discriminant and extra trees), which was "
            "fitted to the bouts that had been labelled as examples."
        )
    sentences.append(
        "Each measure was averaged over the elements of a video or arena, weighted by the frames in which "
        "each was seen; measures of the whole swarm were averaged over frames."
    )
    tested = [one for one in report.comparisons if math.isfinite(one.result.p)]
    for condition in report.conditions[1:]:
        if results := [one.result for one in report.comparisons if one.condition == condition]:
            best = max(results, key=lambda result: (bool(result.test), result.n + result.n_reference))
            tests = Counter(result.test for result in results if result.test)
            sentences.append(
                f"The condition {condition} (n = {best.n} {best.replicate}s) was compared with "
                f"{report.reference} (n = {best.n_reference}) "
                + (f"by {_listed(list(tests), 3)}, two-sided." if tests else "without a test.")
            )
    if tested:
        sentences.append(
            f"Differences are given with {CONFIDENCE:.0%} confidence intervals, which are not adjusted, and "
            f"p-values were adjusted for all {len(tested)} tests by Holm's method."
        )
    notes = "".join(f"\n- {warning}" for warning in cautions(report))
    return " ".join(sentences) + "\n" + (f"\nTo consider before publishing:{notes}\n" if notes else "")


def _accuracy(report: "Findings") -> str:
    checks = [
        f"{clip.footage.name}, {text}"
        for clip, record in report.records.items()
        if (text := record.outcome.accuracy) and not text.endswith("out of date")
    ]
    if not checks:
        return "The accuracy of the tracking was not checked."
    return (
        f"The tracking of {counted(len(checks), 'video')} was checked by eye on a random sample, which gave, "
        f"with 95% confidence intervals: {'. '.join(checks)}."
    )


def _settings(report: "Findings") -> str:
    changed = []
    for name, spec in SPECS.items():
        values = list(
            dict.fromkeys(record.settings.get(name, spec.default) for record in report.records.values())
        )
        if values != [spec.default]:
            shown = [
                "auto" if value is None else f"{value:g}" if spec.kind is float else str(value)
                for value in values
            ]
            changed.append(
                f"{name} = {shown[0]}" if len(shown) == 1 else f"{name} by video ({_listed(shown, 4)})"
            )
    return f"{', '.join(changed)}, and otherwise the default settings" if changed else "the default settings"


def _listed(words: list[str], most: int) -> str:
    words = words if len(words) <= most else [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))
