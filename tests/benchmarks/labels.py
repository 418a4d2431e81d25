"""Behaviours from a few bouts, on tracks that people labelled.

    labels.py scores|proposals|strangers LABELS.json FOLDER

The JSON gives each set's ``file`` (frame, id, x, y, label; heading in radians and length if known) and
``rate``. Projects are kept in FOLDER. ``labels.py speed FOLDER`` times labels in an hour of ten animals,
or in the project FOLDER/hour.swarm if there is one.
"""

import json
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from swarmcore import Control, Project, Settings
from swarmcore.analysis.behaviours.checking import accuracy, proposals
from swarmcore.analysis.behaviours.describing import describe
from swarmcore.analysis.behaviours.labelling import label_clip
from swarmcore.analysis.behaviours.tuning import TUNING
from swarmcore.core.behaviours import Behaviour, Behaviours, Bout
from swarmcore.core.records import Grouping
from swarmcore.project import Labeller

DRAWS = range(10, 18)


class Scored:
    """One set. ``truth`` is by row of the tracks: a behaviour from 1, or 0 if it has under eight bouts."""

    def __init__(self, index, name, folder):
        entry = json.loads(index.read_text())[name]
        table = pd.read_csv(index.parent / entry["file"]).sort_values(["id", "frame"], ignore_index=True)
        table["id"], self.rate = table.id.rank(method="dense").astype(int), entry["rate"]
        table["bout"] = ((table.label != table.label.shift()) | (table.id != table.id.shift())).cumsum()
        tracks = table[["frame", "id", "x", "y"]]
        if "heading" in table:
            tracks = tracks.assign(facing=np.degrees(table.heading) % 360, body_length=table.length)
        if not (path := folder / f"{name}.swarm").exists():
            tracks.to_csv(path.with_suffix(".csv"), index=False)
            with Project.create(path, path.with_suffix(".csv"), Settings(frame_rate=self.rate)) as project:
                project.analyse()
        self.results = Project.open(path, read_only=True).current_results().by_group
        self.described = describe(self.results, Control())
        self.bouts = table.groupby("bout").agg(
            id=("id", "first"), start=("frame", "min"), last=("frame", "max"),
            label=("label", "first"), rows=("id", "size")
        )  # fmt: skip
        self.bouts = self.bouts[self.bouts.rows >= 5]
        self.names = [kind for kind, count in self.bouts.label.value_counts().items() if count >= 8]
        rows = pd.DataFrame({"id": self.results.tracks.id, "frame": self.results.tracks.frame})
        numbers = {kind: number for number, kind in enumerate(self.names, 1)}
        self.truth = rows.merge(table, "left").label.map(numbers).fillna(0).to_numpy(int)

    def draw(self, seed, each=5):
        """The middle 2 s of so many bouts of each behaviour, but of no more than half of them."""
        rng, found = np.random.default_rng(seed), []
        for number, kind in enumerate(self.names, 1):
            own = self.bouts[self.bouts.label == kind]
            for bout in own.iloc[rng.permutation(len(own))[: min(each, max(len(own) // 2, 5))]].itertuples():
                start = max(bout.start, (bout.start + bout.last + 1) // 2 - self.rate)
                found.append(Bout(bout.id, start, min(start + 2 * self.rate, bout.last + 1), number))
        return found

    def learn(self, bouts, tuning=TUNING):
        named = {number: Behaviour(kind, "", "") for number, kind in enumerate(self.names, 1)}
        given = Behaviours(named, tuple(bouts), None, None, None, None, None, (), ())
        found = label_clip(self.described, given, "", Control(), tuning)
        grouping = Grouping(found.spans, found.labels, *[None] * 3)
        given = replace(given, grouping=grouping, given=np.zeros(len(found.spans), bool), own=found.own)
        behaviours = replace(given, confidence=found.confidence, partners=found.partners, worth=found.worth)
        return replace(self.results, behaviours=behaviours).by_behaviour

    def far_from(self, bouts):
        """The rows that are scored: over 1 s from any of these, in any track."""
        near = np.zeros(len(self.results.times), bool)
        for bout in bouts:
            near[max(bout.start - self.rate, 0) : bout.stop + self.rate] = True
        return ~near[self.results.tracks.frame] & (self.truth > 0)

    def f1(self, learned, rows, bouts=()):
        """With the labels of ``bouts`` laid over what was learned, as in a project."""
        tracks, found = self.results.tracks, learned.row_groups.copy()
        for bout in bouts:
            own = tracks.rows_of(bout.element)
            found[own[(bout.start <= tracks.frame[own]) & (tracks.frame[own] < bout.stop)]] = bout.behaviour
        truth, found = self.truth[rows], found[rows]
        each = [(truth == n, found == n) for n in np.unique(truth)]
        return np.mean([2 * (one & other).sum() / (one.sum() + other.sum()) for one, other in each])

    def answer(self, piece):
        """The scripted user gives a piece the behaviour that most of it has."""
        rows = self.results.tracks.rows_of(piece.element)
        frames = self.results.tracks.frame[rows]
        return piece._replace(
            behaviour=int(
                np.bincount(
                    self.truth[rows[(piece.start <= frames) & (frames < piece.stop)]], minlength=1
                ).argmax()
            )
        )


def scores(one):
    found = []
    for seed in DRAWS:
        rows = one.far_from(bouts := one.draw(seed))
        learned = one.learn(bouts)
        labels, confidence = learned.row_groups[rows], learned.behaviours.confidence[learned.row_spans[rows]]
        right, tested, many = labels == one.truth[rows], accuracy(learned), one.draw(seed, 40)
        recall = np.mean([right[one.truth[rows] == n].mean() for n in np.unique(one.truth[rows])])
        found.append(
            {
                "F1": one.f1(learned, rows),
                "F1 from up to 40": one.f1(one.learn(many), one.far_from(many)),
                "unlabelled": (labels == 0).mean(),
                "recall": recall,
                "held-out recall": (tested.recognised / tested.bouts).mean(),
                "right under 0.7": pd.Series(right[(labels > 0) & (confidence < 0.7)]).mean(),
                "right over 0.9": pd.Series(right[(labels > 0) & (confidence > 0.9)]).mean(),
            }
        )
    return pd.DataFrame(found).mean()


def proposed_against_random(one):
    """From three bouts of each, ten more: five at a time, or all at random. The same rows are scored."""
    found = []
    for seed in range(200, 296):
        first = one.draw(seed, 3)
        before = learned = one.learn(first)
        chosen = list(first)
        for _ in range(2):
            chosen += map(one.answer, proposals(learned, 5))
            learned = one.learn(chosen)
        spans = before.grouping.spans
        spans = np.random.default_rng(seed).permutation(spans[spans[:, 2] - spans[:, 1] >= one.rate / 3])
        pieces = [
            Bout(e, max(a, (a + b) // 2 - 24), min(b, (a + b) // 2 + 24), 0)
            for e, a, b in spans[:10].tolist()
        ]
        by_chance = first + list(map(one.answer, pieces))
        ends = [(learned, chosen), (one.learn(by_chance), by_chance)]
        gains = {}
        for name, rows in (
            ("away from all labels", one.far_from(chosen + by_chance)),
            ("whole clip", one.truth > 0),
        ):
            proposed, random = (one.f1(end, rows, bouts) - one.f1(before, rows, first) for end, bouts in ends)
            gains |= {
                (name, "proposed"): proposed,
                (name, "random"): random,
                (name, "lead"): proposed - random,
            }
        found.append(gains)
    table = pd.DataFrame(found)
    errors = {(name, "its standard error"): table[name, what].sem() for name, what in table if what == "lead"}
    return pd.Series({**table.mean(), **errors})


def strangers(one, tuning=TUNING):
    """With one behaviour never shown: how much of it, and of the others, is left unlabelled."""
    found = []
    for seed in DRAWS[:4]:
        for hidden in range(1, len(one.names) + 1):
            bouts = [bout for bout in one.draw(seed) if bout.behaviour != hidden]
            left, rows = one.learn(bouts, tuning).row_groups == 0, one.far_from(bouts)
            shares = (left[rows & ((one.truth == hidden) == side)].mean() for side in (True, False))
            found.append(dict(zip(("of the hidden", "of the others"), shares, strict=True)))
    return pd.DataFrame(found).mean()


def speed(folder):
    from tests.analysis.bouts import write_tracks

    if not (path := folder / "hour.swarm").exists():
        write_tracks(folder / "hour.csv", elements=10, frames=108_000)
        with Project.create(path, folder / "hour.csv", Settings(frame_rate=30)) as project:
            project.analyse()
    with Project.open(path) as project:
        project.update()
        clock = time.perf_counter()
        Labeller(project).prepare(Control())
        print(f"described in {time.perf_counter() - clock:.1f} s")
        for number in range(12):
            start, clock = 60 * (number // 2), time.perf_counter()
            project.label(1 + number % 2, range(start + 5, start + 55), f"kind {(number // 2 + number) % 3}")
            shown = project.results(), time.perf_counter() - clock
            project.current_results()
            print(f"shown in {shown[1]:.2f} s, learned in {time.perf_counter() - clock:.2f}")
        for name in project.behaviours:
            project.remove_behaviour(name)


if __name__ == "__main__":
    what, *paths = sys.argv[1], *map(Path, sys.argv[2:])
    if what == "speed":
        speed(*paths)
    else:
        test = {"scores": scores, "proposals": proposed_against_random, "strangers": strangers}[what]
        table = pd.DataFrame(
            {name: test(Scored(paths[0], name, paths[1])) for name in json.loads(paths[0].read_text())}
        )
        print(table.assign(mean=table.mean(axis=1)).round(3).to_string())
