"""Choosing a classical segmenter by how plausible its masks are on short excerpts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from swarmcore.core.masks import FrameMasks
from swarmcore.core.records import Array
from swarmcore.media import Footage
from swarmcore.runtime.control import Control
from swarmcore.runtime.memo import Memo
from swarmcore.segmentation.classical.calibration import camera_background
from swarmcore.segmentation.classical.candidates import (
    IN_SPACE,
    IN_TIME,
    Candidate,
    Contrasts,
    SimpleSegmenter,
    thresholds_for,
)
from swarmcore.segmentation.classical.images import WHITE
from swarmcore.segmentation.classical.plausibility import Excerpts, plausibility
from swarmcore.segmentation.classical.sampling import sample_of
from swarmcore.segmentation.classical.segmenter import ClassicalSegmenter
from swarmcore.segmentation.classical.thresholds import weighted_median
from swarmcore.segmentation.segmenter import Hints, Segmenter
from swarmcore.segmentation.tuning import ChoiceTuning
from swarmcore.settings import Settings

STAGE = "Choosing how to find the elements"
SIMPLE = (*IN_TIME, *IN_SPACE)


class Survey:
    """The excerpts of some footage, and the simple candidates ranked on them."""

    def __init__(self, footage: Footage, span: range, hints: Hints, control: Control) -> None:
        self._footage, self._hints, self._tuning = footage, hints, hints.tuning.choice
        self._sample = sample = sample_of(footage, span, hints, control)
        self._allowed = sample.scale.allowed(hints.regions)
        self.excerpts = Excerpts(sample, sample.scale, self._allowed, hints.tuning)
        self._ranked: list[tuple[float, Candidate]] | None = None

    def signs_of(self, segmenter: Segmenter) -> dict[str, float]:
        return self.excerpts.signs(
            lambda n: likely_elements(segmenter, n, self.excerpts.images[n], self._tuning)
        )

    def completed(self, candidate: Candidate) -> Candidate:
        """With the elements that never move, and its contrast in true levels, as ``threshold`` promises."""
        if candidate.foreground in IN_TIME:
            return self._contrasts.with_still_elements(candidate)
        pictures = [(n, self.excerpts.picture(n)) for n in self.excerpts.middles]
        inside = [candidate.contrast(*each).ravel()[candidate.masks(*each).pixels()[1]] for each in pictures]
        gain = np.float32(self._signs_of(candidate)["contrast"] / np.median(np.concatenate(inside)))
        return candidate.amplified(gain)

    def pack(self, movers: dict[str, float], size: float) -> Candidate | None:
        """A candidate that finds many more things just like some regular movers, as in a bed of beads."""
        most_spread, times = self._tuning.pack
        if movers["size_spread"] > most_spread or abs(movers["polarity"]) < 0.5:
            return None
        size /= self._sample.scale.step
        kind = Candidate(*self._contrasts.spots(movers["polarity"] > 0, size), self._tuning, split=True)
        number = self.excerpts.middles[0]
        contrast = kind.contrast(number, self.excerpts.picture(number))
        spots = replace(kind, threshold=movers["contrast"] / 2, size=size)
        if len(spots.elements(spots.components(contrast))) < times * np.exp(movers["log_count"]):
            return None
        for _, candidate in sorted(self._variants(kind), key=lambda entry: -entry[0]):
            signs = self._signs_of(candidate)
            ratios = [signs.get(name, 0) / movers[name] for name in ("contrast", "compactness")]
            ratios.append(candidate.size / size)
            if all(1 / self._tuning.alike < ratio < self._tuning.alike for ratio in ratios):
                many = signs["log_count"] > movers["log_count"] + np.log(times)
                return candidate if many and signs["size_spread"] < most_spread else None
        return None

    def segmenter(self, candidate: Candidate) -> Segmenter:
        return SimpleSegmenter(candidate, self._sample.scale, self._contrasts.camera)

    def ranked(self, control: Control) -> list[tuple[float, Candidate]]:
        """The likeliest candidates with their plausibility, best first, and the best of each other kind."""
        if self._ranked is None:
            rough, kinds = [], list(self._contrasts.all())
            for done, (name, contrast) in enumerate(kinds):
                control.progress(STAGE, done, len(kinds))
                rough += self._variants(Candidate(name, contrast, self._tuning))
            rough.sort(key=lambda entry: -entry[0])
            firsts = {candidate.foreground: candidate for _, candidate in reversed(rough)}
            shortlist = dict.fromkeys([*(c for _, c in rough[: self._tuning.shortlist]), *firsts.values()])
            signs = {candidate: self._signs_of(candidate) for candidate in shortlist}
            order = sorted(signs, key=lambda candidate: -self._merit(signs[candidate]))
            self._ranked = [(plausibility(signs[candidate]), candidate) for candidate in order]
        return self._ranked

    def _merit(self, signs: dict[str, float]) -> float:
        """What stands out more is likelier to be what the footage was made to show."""
        return plausibility(signs) * signs.get("contrast", 0) ** self._tuning.contrast_power

    def _signs_of(self, candidate: Candidate) -> dict[str, float]:
        return self.excerpts.signs(lambda number: candidate.masks(number, self.excerpts.picture(number)))

    @cached_property
    def _contrasts(self) -> Contrasts:
        pictures = [self._sample.scale.picture(image) for image in self._sample.images]
        return Contrasts(
            pictures,
            partial(camera_background, self._footage, self._sample, self._hints),
            self._allowed,
            self._hints.tuning,
        )

    def _variants(self, kind: Candidate) -> list[tuple[float, Candidate]]:
        """Each threshold of one contrast, judged on single frames."""
        numbers = self.excerpts.middles
        contrasts = [kind.contrast(number, self.excerpts.picture(number)) for number in numbers]
        variants = []
        for threshold in thresholds_for(contrasts, self._hints.tuning):
            for split in (False, True) if kind.foreground in IN_SPACE else (False,):
                candidate = replace(kind, threshold=threshold, split=split)
                found = [candidate.components(contrast) for contrast in contrasts]
                if not 0 < max(map(len, found)) <= self._tuning.most_components:
                    break
                candidate = replace(candidate, size=_typical_size(found))
                kept = dict(zip(numbers, map(candidate.elements, found), strict=True))
                variants.append(
                    (self._merit(self.excerpts.signs(kept.__getitem__, continuity=False)), candidate)
                )
        return variants


def likely_elements(segmenter: Segmenter, number: int, image: Array, tuning: ChoiceTuning) -> FrameMasks:
    """A frame's detections without the weak ones and the specks, which the tracker would drop."""
    found = segmenter.detect(number, image)
    blobs = (
        found.segments.only(found.segments.ids[found.scores >= 0.5]) if segmenter.instances else found.blobs
    )
    return blobs.only(blobs.ids[blobs.geometry["area"] >= tuning.least_area * segmenter.element_size**2])


def _typical_size(found: Sequence[FrameMasks]) -> float:
    """That of the component which holds the median pixel, so that specks do not count."""
    areas = np.concatenate([masks.geometry["area"] for masks in found])
    return float(np.sqrt(weighted_median(areas, areas)))


_last_survey, _last_choice = Memo[Survey](), Memo[Candidate | None]()


def survey_of(footage: Footage, settings: Settings, hints: Hints, control: Control) -> Survey:
    span = settings.frame_range(len(footage))
    return _last_survey.get(
        (footage, span, hints.regions, hints.tuning), lambda: Survey(footage, span, hints, control)
    )


def choose_classical(footage: Footage, settings: Settings, hints: Hints, control: Control) -> Segmenter:
    """The refined background subtraction, unless a simple candidate is far more plausible or is asked for."""
    if settings.foreground not in ("auto", *SIMPLE):
        return ClassicalSegmenter.fit(footage, settings, hints, control)
    survey = survey_of(footage, settings, hints, control)
    # The threshold takes no part in the choice, so that moving it only moves the outlines.
    unset = settings.changed({"threshold": None})
    chosen = _last_choice.get(
        (survey, unset.as_dict("layout"), hints.tuning),
        lambda: _rival(survey, footage, unset, hints, control),
    )
    if chosen is None:
        return ClassicalSegmenter.fit(footage, settings.changed({"foreground": "auto"}), hints, control)
    if settings.threshold is not None:
        chosen = replace(chosen, threshold=settings.threshold * WHITE)
    if settings.element_size:
        chosen = replace(chosen, size=settings.element_size / survey.excerpts.scale.step)
    return survey.segmenter(chosen)


def _rival(
    survey: Survey, footage: Footage, settings: Settings, hints: Hints, control: Control
) -> Candidate | None:
    to_beat, tuning = -1.0, hints.tuning.choice
    if settings.foreground == "auto":
        refined = ClassicalSegmenter.fit(footage, settings, hints, control)
        if not hints.tuning.refinements.candidates or refined.estimates["foreground"] == "camera":
            return None  # the signs of motion need a fixed camera
        signs = survey.signs_of(refined)
        if (usual := plausibility(signs)) >= tuning.good_enough:
            pack = survey.pack(signs, refined.element_size)
            return pack and survey.completed(pack)
        to_beat = max(tuning.clear_gain * usual, tuning.least_plausible) if usual else tuning.against_nothing
    for score, candidate in survey.ranked(control):
        size = candidate.size * survey.excerpts.scale.step
        fits = abs(np.log2(size / (settings.element_size or size))) < 1
        if candidate.foreground == settings.foreground or (settings.foreground == "auto" and fits):
            return survey.completed(candidate) if score > to_beat else None
    return None
