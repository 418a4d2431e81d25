"""Whether a result is good, doubtful or poor, from the result alone.

Each check reads one sign, from the tracks as they are now or from the masks against the picture as the
analysis found them (``Results.signs``). No check can tell that the elements are the ones the user meant.
"""

from dataclasses import dataclass

import numpy as np

from swarmcore.core.identity import SURE
from swarmcore.core.records import Array
from swarmcore.results import Results

TEACH = "Teach it what to look for, with a few clicks on the elements."
IGNORE = "Cover what is no element with a region, or teach it with a few clicks."
REVIEW = "Go through the review queue. If the number of elements is fixed, set it."
WHO = "If single individuals matter, answer the review's questions about who is who."
MORE = "Mark another frame, above all one where the masks are wrong."
SIZE = "Set the element size, or teach it with a few clicks."


@dataclass(frozen=True)
class Quality:
    verdict: str  # "good", "doubtful" or "poor"
    reasons: tuple[str, ...] = ()  # in plain words, the gravest first
    advice: str = ""  # what to try
    identities: str = ""  # whether results for single individuals hold, and how many exchanges to expect

    @property
    def needs_review(self) -> bool:
        """Whether the gravest doubt is about who is who, which teaching would not mend."""
        return self.advice == WHO


@dataclass(frozen=True)
class Check:
    """Past ``doubtful`` a sign is worth a word, and past ``poor`` it alone makes the result poor."""

    sign: str
    doubtful: float
    poor: float
    advice: str
    reason: str  # formatted with the sign's value

    def gravity(self, value: float) -> float:
        """Under 0 if all is well, and 1 at ``poor``."""
        return (value - self.doubtful) / (self.poor - self.doubtful)


CHECKS = (
    Check("breaks", 1.5, 8, REVIEW,
          "Tracks keep breaking: {:.1f} begin or end in mid-picture for every 100 masks."),
    Check("unsure", 1 - SURE, 10, WHO,
          "Individuals may be mixed up in {:.0%} of the rows. The whole group's results still hold."),
    Check("size_ratio", 4, 12, SIZE,
          "Masks differ {:.0f}-fold in area, so some may be pieces, groups or debris."),
    Check("giants", 0.01, 1, IGNORE,
          "Something far larger than the rest is taken for an element."),
    Check("still", 0.4, 1.2, IGNORE,
          "{:.0%} of the masks never move, so they may be scenery or lettering."),
    Check("liveliness", 0.06, 0.03, TEACH,
          "Almost nothing inside the masks changes: they may be wells or scenery."),
    Check("coverage", 0.8, 0.4, TEACH,
          "The masks cover only {:.0%} of what moves in the picture."),
    Check("unmasked", 0.08, 0.5, TEACH,
          "{:.0%} of the things that look like the elements have no mask."),
    Check("doubling", 0.015, 0.2, TEACH,
          "Masks keep growing or shrinking by half an element at once, so one may often hold two."),
    Check("sharpness", 0.4, 0.3, TEACH,
          "There are stronger edges inside the masks than round them: each may hold several elements."),
    Check("compactness", 0.66, 0.4, TEACH,
          "The masks are ragged or straggling, as when a shadow or a cable is joined on."),
    Check("minority", 0.15, 1, TEACH,
          "Some masks are lighter than their ground and some darker: one kind may be reflections."),
    Check("strands", 0.2, 1, IGNORE,
          "Some masks are far longer and thinner than the rest, and may be cables or edges."),
    Check("plausibility", 0.25, 0.07, TEACH,
          "The masks are too faint, irregular or changeable to be sure that they are elements."),
    Check("hesitation", 0.25, 0.6, MORE,
          "The network is unsure of {:.0%} of what it finds."),
)  # fmt: skip
_DOUBTS_FOR_POOR = 3
_SAME_FAULT = {"unmasked": "coverage"}  # both say that elements are missed
_ALL_MOTION, _ALIKE = 0.9, 1.6
_JUMP = 1.4  # times a mask's area a frame before, and times the usual area
_STIRRING = 0.25  # change inside a mask, as a share of its contrast


def judge(results: Results) -> Quality:
    if not len(results.tracks):
        return Quality("poor", ("No elements were found.",), TEACH)
    signs = {**results.signs, **track_signs(results), "unsure": 1 - results.certainty.sure_share}
    identities = results.certainty.summary
    if results.certainty.assessed and len(results.tracks.elements) > results.tracks.counts.max():
        identities += " One that leaves or is lost may come back under another id."
    # Still masks are no fault if they turn or stir, or if the user has taught or imported them.
    if signs.get("liveliness", 1) > _STIRRING:
        del signs["still"]
    # Patterned elements make implausible masks, but false masks do not go on unbroken and cover all motion.
    alike = len(results.tracks.elements) > 1 and signs.get("size_ratio", _ALIKE) < _ALIKE
    if alike and not signs["breaks"] and signs.get("coverage", 0) > _ALL_MOTION:
        signs.pop("plausibility", None)
    gravities = {check: check.gravity(signs[check.sign]) for check in CHECKS if check.sign in signs}
    failed = sorted(
        (check for check in gravities if gravities[check] > 0), key=lambda check: -gravities[check]
    )
    if not failed:
        return Quality("good", identities=identities)
    faults = {_SAME_FAULT.get(check.sign, check.sign) for check in failed if check.advice != WHO}
    poor = gravities[failed[0]] >= 1 or len(faults) >= _DOUBTS_FOR_POOR
    reasons = tuple(check.reason.format(signs[check.sign]) for check in failed)
    taught = "hesitation" in signs
    advice = MORE if taught and failed[0].advice not in (REVIEW, WHO) else failed[0].advice
    return Quality("poor" if poor else "doubtful", reasons, advice, identities)


def unsure_matches(results: Results) -> str:
    """After the animals were named as in another recording: those that are not sure, if any, in words."""
    elements, sure = results.tracks.elements.tolist(), results.matches
    unsure = [f"{results.name(e)} ({sure[e]:.0%})" for e in elements if sure.get(e, 1) < SURE]
    unknown = sum(element not in sure for element in elements)
    words = [f"It is not sure that these are the same animals: {', '.join(unsure[:12])}."] * bool(unsure)
    words += [f"{unknown} of {len(elements)} tracks were not recognised, and have new ids."] * bool(unknown)
    return " ".join(words)


def track_signs(results: Results) -> dict[str, float]:
    tracks, (height, width) = results.tracks, results.shape
    geometry, order = tracks.geometry, tracks.by_track
    starts, lengths = tracks.track_offsets[:-1], np.diff(tracks.track_offsets)
    area = tracks.area
    margin = np.minimum(geometry["left"], width - geometry["right"])
    margin = np.minimum(margin, np.minimum(geometry["top"], height - geometry["bottom"]))
    extent = np.hypot(*(_ranges(geometry[axis][order], starts) for axis in "xy"))
    first, last = order[starts], order[starts + lengths - 1]
    # An element may come and go at the picture's edge, a step or two from it, or by dividing.
    inland = np.sqrt(np.median(area)) + 2 * extent / lengths
    born = (
        (margin[first] > inland)
        & (tracks.frame[first] > results.frames.start)
        & ~np.isin(tracks.elements, list(results.parents))
    )
    lost = (
        (margin[last] > inland)
        & (tracks.frame[last] < results.frames.stop - 1)
        & ~np.isin(tracks.elements, list(results.parents.values()))
    )
    signs = {
        "breaks": 100 * float(born.sum() + lost.sum()) / (len(tracks) + 100),
        "still": float(lengths[extent < 0.3 * np.sqrt(area[first])].sum() / len(tracks)),
    }
    whole = margin > 0
    if results.outlined and whole.sum() > 1:
        low, high = np.percentile(area[whole], (10, 90))
        signs["size_ratio"] = float((high + 4) / (low + 4))
        own, steps = (
            area[order] + 4.0,
            (np.diff(tracks.id[order]) == 0) & whole[order][1:] & whole[order][:-1],
        )
        larger, smaller = np.maximum(own[1:], own[:-1]), np.minimum(own[1:], own[:-1])
        jumps = steps & (larger > _JUMP * np.maximum(smaller, np.median(own)))
        signs["doubling"] = float(jumps.sum() / (steps.sum() + 100))
        signs["giants"] = float(np.mean(area > 4 * high)) if len(tracks.elements) < 20 else 0.0
    return signs


def _ranges(values: Array, starts: Array) -> Array:
    return np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
