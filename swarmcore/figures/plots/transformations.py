"""Single transformations compared with each other, as the paper does to tell two motions apart."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from swarmcore.core.errors import ExportError
from swarmcore.core.records import Grouping
from swarmcore.dynamics.transforms import descriptors
from swarmcore.figures.plots.groups import Distances, Embedding3D
from swarmcore.figures.recipe import Panel
from swarmcore.figures.shapes import frames_between, rows_between
from swarmcore.figures.styles import Style
from swarmcore.results import Results

_MOST = 400  # transformations: about as many as a printed matrix can show


def _as_spans(results: Results, panel: Panel) -> tuple[Results, int]:
    """Results in which each span of the grouping is one transformation, and how many there are in all."""
    model, tracks = results.require_model(), results.tracks
    results.require_grouping()
    rows = rows_between(results, frames_between(results, panel["first"], panel["last"]))
    rows = rows[:-1][(np.diff(tracks.id[rows]) == 0) & (np.diff(tracks.frame[rows]) == 1)]
    total = len(rows)
    if total < 2:
        raise ExportError("That needs at least two transformations in those frames.")
    # At random, since every n-th might fall on one phase of a beat.
    rows = np.sort(np.random.default_rng(0).permutation(rows)[:_MOST])
    frames = tracks.frame[rows]
    vectors = np.vstack(
        [
            descriptors(model, results.fits[t])[rows[frames == t] - tracks.offsets[t]]
            for t in np.unique(frames).tolist()
        ]
    ).astype(float)
    vectors -= vectors.mean(axis=0)
    gram = vectors @ vectors.T
    squares = gram.diagonal()[:, None] + gram.diagonal() - 2 * gram
    values, axes = np.linalg.eigh(gram)  # classical MDS
    points = np.pad((axes * np.sqrt(np.maximum(values, 0)))[:, ::-1], ((0, 0), (0, 1)))[:, :3]
    spans = np.column_stack([tracks.id[rows], frames, frames + 1])
    grouping = Grouping(spans, results.row_groups[rows], np.arange(len(rows)), squares, points)
    return replace(results, grouping=grouping, set_aside=None), total


class SingleDistances(Distances):
    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        singles, self.total = _as_spans(results, panel)
        super().__init__(singles, panel, style)
        self.whole_tracks = False

    def draw(self, axes: Axes) -> None:
        super().draw(axes)
        count = len(self.spans)
        some = f"{count} of {self.total:,}" if count < self.total else "Transformations"
        axes.set(xlabel=f"{some}, by group", ylabel="Transformations")
        axes.child_axes[0].set_ylabel("Distance (a.u.)")


class SingleEmbedding(Embedding3D):
    def __init__(self, results: Results, panel: Panel, style: Style) -> None:
        super().__init__(_as_spans(results, panel)[0], panel, style)
