"""A study's figures: replicates over their elements, time courses by condition, and the groups' shares."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy import stats

from swarmcore.core.errors import ExportError, SettingsError
from swarmcore.core.records import Array
from swarmcore.core.wording import suited_unit, time_unit
from swarmcore.figures.files import format_of
from swarmcore.figures.legend import Key
from swarmcore.figures.plots.parts import ticks
from swarmcore.figures.render import figure_pixels, write_figure
from swarmcore.figures.styles import STYLES, Style
from swarmcore.figures.theme import styled
from swarmcore.runtime.control import Control
from swarmcore.runtime.files import writing
from swarmcore.study.findings import Findings, Replicate, unit_value
from swarmcore.study.interaction_figures import INTERACTION_FIGURES
from swarmcore.study.pages import condition_colour, page
from swarmcore.study.plan import FIGURES
from swarmcore.study.statistics import CONFIDENCE, LEAST_REPLICATES, nan_mean

_MOST_DOTS = 600  # of elements, for one condition in one panel
_MOST_LINES = 12  # of replicates, for one condition in a time course


def save_study_figure(
    report: Findings, kind: str, path: Path, measures: Sequence[str] | None, style: str, overwrite: bool
) -> None:
    format_of(path)
    with writing(path, overwrite) as draft, _drawn(report, kind, measures, style) as figure:
        write_figure(figure, draft, STYLES[style].dpi)


def study_pixels(
    report: Findings, kind: str, measures: Sequence[str] | None, style: str, size: tuple[float, float]
) -> Array:
    """The figure as RGB bytes that fit a (width, height)."""
    with _drawn(report, kind, measures, style) as figure:
        return figure_pixels(figure, max(float((np.array(size) / figure.get_size_inches()).min()), 30))


@contextmanager
def _drawn(report: Findings, kind: str, measures: Sequence[str] | None, style_name: str) -> Iterator[Figure]:
    if kind not in FIGURES:
        raise SettingsError(f"A study has no figure called {kind!r}. Choose from {', '.join(FIGURES)}.")
    if style_name not in STYLES:
        raise SettingsError(f"There is no style called {style_name!r}. Choose from {', '.join(STYLES)}.")
    if not (known := report.measures_for(kind)):
        lacks = dict.fromkeys(INTERACTION_FIGURES, "no element has a neighbour for long")
        lacks["groups"] = "all the motion is of one kind"
        lack = lacks.get(kind, "no video has a condition and elements")
        raise ExportError(f"There is nothing to draw: {lack}.")
    keys = list(measures) if measures and kind not in ("groups", *INTERACTION_FIGURES) else known
    if unknown := [key for key in keys if key not in known]:
        raise SettingsError(f"That figure has no measure {unknown[0]!r}. Choose from {', '.join(known)}.")
    style, words = STYLES[style_name], [*report.conditions, *(m.title for m in report.measures.values())]
    with styled(style, "".join(words), Control()):
        if kind == "groups":
            figure, (axes,) = page(style, 1, 8 + min(len(report.replicates), 60) * 0.9, 15)
            legend = _draw_shares(axes, report, keys)
        elif kind in INTERACTION_FIGURES:
            figure, legend = INTERACTION_FIGURES[kind](report, style)
        else:
            spread = kind == "comparisons"
            width = 6 + 5.5 * len(report.conditions) if spread else 20
            figure, panels = page(style, len(keys), width, 17 if spread else 13)
            for axes, key in zip(panels, keys, strict=True):
                (_draw_replicates if spread else _draw_course)(axes, report, key, style)
            legend = _replicate_keys(report, style) if spread else _course_keys(report)
        room = figure.get_figwidth() / style.em / (0.55 * max(len(label) for _, label in legend) + 4)
        handles, labels = [key for key, _ in legend], [f" {label}" for _, label in legend]
        figure.legend(handles, labels, loc="outside lower center", ncols=max(1, int(room)), handletextpad=0.2)
        yield figure


def _label_axis(axes: Axes, report: Findings, key: str) -> float:
    """Returns the factor that takes the measure's values to the axis's unit."""
    measure = report.measures[key]
    unit, factor = suited_unit(measure.unit, _times(report))
    axes.set_ylabel(textwrap.fill(f"{measure.label} ({unit})" if unit else measure.label, 20))
    axes.yaxis.set_major_locator(ticks(5))
    return factor


def _times(report: Findings) -> Array:
    longest = max(report.records.values(), key=lambda record: record.duration)
    return np.linspace(0, longest.duration, longest.analysed_frames)


def _reach(values: Array) -> Array:
    """Half the confidence interval of the mean along the first axis; NaN with too few values."""
    count = np.isfinite(values).sum(axis=0)
    count = np.where(count >= LEAST_REPLICATES, count, np.nan)
    variance = nan_mean((values - nan_mean(values)) ** 2)
    return stats.t.ppf((1 + CONFIDENCE) / 2, count - 1) * np.sqrt(variance / (count - 1))


def _draw_replicates(axes: Axes, report: Findings, key: str, style: Style) -> None:
    factor, random, labels = _label_axis(axes, report, key), np.random.default_rng(0), []
    for place, condition in enumerate(report.conditions):
        units = [unit for unit in report.units(condition) if math.isfinite(unit_value(unit, key))]
        means, colour = factor * report.points(condition, key), condition_colour(report, condition)
        labels.append(f"{textwrap.fill(condition, 12)}\nn = {len(units)}")
        if not units:
            continue
        pitch = 0.56 / len(units)
        x = place - 0.36 + pitch * (np.arange(len(units)) + 0.5)
        most = max(1, _MOST_DOTS // len(units))
        dots = [np.concatenate([[], *(one.elements.get(key, []) for one in unit)])[:most] for unit in units]
        beneath = np.repeat(x, list(map(len, dots)))
        beneath += random.uniform(-0.3, 0.3, len(beneath)) * pitch
        size = style.small_pt * (0.75 if len(units) <= 8 else 0.5)
        axes.plot(beneath, factor * np.concatenate(dots), "o", color=colour, alpha=0.3, ms=size / 2.2, mew=0)
        axes.plot(x, means, "o", color=colour, mec="white", ms=size)
        axes.errorbar(place + 0.32, means.mean(), _reach(means), fmt="_", color="black", ms=style.small_pt,
                      mew=2 * style.line_pt, elinewidth=1.5 * style.line_pt)  # fmt: skip
    axes.set_xticks(range(len(labels)), labels)
    axes.set_xlim(-0.55, len(labels) - 0.45)
    axes.tick_params("x", length=0)
    for one in [c for c in report.comparisons if c.measure == key and c.condition != report.reference]:
        words = f"{_p(one.result.p)}\nadj. {_p(one.p_adjusted)}" if math.isfinite(one.result.p) else "no test"
        axes.text(
            report.conditions.index(one.condition), 1.01, words, transform=axes.get_xaxis_transform(),
            ha="center", va="bottom", size=style.least_pt,
        )  # fmt: skip


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def _replicate_keys(report: Findings, style: Style) -> list[Key]:
    kinds = dict.fromkeys("arena" if report.shares_videos(c) else "video" for c in report.conditions)
    grey, size = "0.35", 0.75 * style.small_pt
    return [
        (Line2D([], [], color=grey, marker="o", ms=size / 2.2, mew=0, alpha=0.4, ls=""), "Element"),
        (
            Line2D([], [], color=grey, marker="o", ms=size, mec="white", ls=""),
            " or ".join(kinds).capitalize(),
        ),
        (Line2D([], [], color="black", marker="+", ms=1.5 * size, ls=""), f"Mean, {CONFIDENCE:.0%} CI"),
    ]


def _draw_course(axes: Axes, report: Findings, key: str, style: Style) -> None:
    factor = _label_axis(axes, report, key)
    unit, seconds = time_unit(_times(report), report.time_unit == "s")
    length = max(len(one.courses.get(key, ())) for one in report.replicates)
    times = (np.arange(length) + 0.5) * report.bin_width / seconds

    def padded(one: Replicate) -> Array:
        course = one.courses.get(key, np.empty(0))
        return np.pad(course, (0, length - len(course)), constant_values=np.nan)

    for condition in report.conditions:
        if units := report.units(condition):
            courses = factor * np.array([nan_mean([padded(one) for one in rows]) for rows in units])
            mean, reach, colour = nan_mean(courses), _reach(courses), condition_colour(report, condition)
            axes.fill_between(times, mean - reach, mean + reach, color=colour, alpha=0.15, lw=0)
            if len(units) <= _MOST_LINES:
                axes.plot(times, courses.T, color=colour, alpha=0.4, lw=0.7 * style.line_pt)
            axes.plot(times, mean, color=colour, lw=2.4 * style.line_pt, zorder=3)
    axes.set(xlabel=f"Time ({unit})", xlim=(0, length * report.bin_width / seconds))
    axes.xaxis.set_major_locator(ticks(6))


def _course_keys(report: Findings) -> list[Key]:
    sizes = {condition: len(report.units(condition)) for condition in report.conditions}
    keys: list[Key] = [
        (Line2D([], [], color=condition_colour(report, c)), f"{c} (n = {n})") for c, n in sizes.items()
    ]
    if min(sizes.values()) <= _MOST_LINES:
        keys.append((Line2D([], [], color="0.6", lw=0.4), "One replicate"))
    if max(sizes.values()) >= LEAST_REPLICATES:
        keys.append((Patch(color="0.85", lw=0), f"{CONFIDENCE:.0%} CI of the mean"))
    return keys


def _draw_shares(axes: Axes, report: Findings, keys: list[str]) -> list[Key]:
    """A stacked bar for each replicate."""
    groups = [report.shares[key] for key in keys]
    start, middles, labels = 0.0, [], []
    for condition in report.conditions:
        shares = np.array([[unit_value(unit, key) for key in keys] for unit in report.units(condition)])
        shares = 100 * shares.reshape(-1, len(keys))
        shares = shares[np.isfinite(shares).all(axis=1)]
        x = start + np.arange(len(shares))
        for place, (_, colour) in enumerate(groups):
            below = shares[:, :place].sum(axis=1)
            axes.bar(x, shares[:, place], 0.88, below, color=colour, lw=0)
        middles.append(start + (len(shares) - 1) / 2)
        labels.append(f"{textwrap.fill(condition, 16)}\nn = {len(shares)}")
        start += len(shares) + max(0.8, len(report.replicates) / 25)
    axes.set_xticks(middles, labels)
    axes.set(ylim=(0, 100), ylabel="Share of time (%)", xmargin=0.02)
    axes.tick_params("x", length=0)
    return [(Patch(color=colour, lw=0), name) for name, colour in groups]
