"""Write a project with every kind of edit in today's format, once, when that format is first released.

python -m tests.project.make_released
"""

import json
import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from swarmcore import Project, Settings
from swarmcore.core.records import Doubt, Example
from swarmcore.project.store.project_file import FORMAT_VERSION
from tests.project.helpers import all_labels, centre, disc, weights, write_clip

RELEASED = Path(__file__).parent / "released"


def contents(project):
    """What a user would miss if it did not come back. Earlier formats' files list less."""
    results = project.results()
    return {
        "parents": sorted(map(list, results.parents.items())),
        "rois": [roi.name for roi in (*project.arenas, *project.zones)],
        "levels": [list(level) for level in project.levels],
        "colours": results.colours.choices.tolist(),
        "features": [round(float(frame.features.mean()), 3) for frame in results.observed],
        "areas": [
            dict(zip(map(str, m.ids), m.geometry["area"].tolist(), strict=True)) for m in results.masks
        ],
        "label sum": int((all_labels(project) * np.arange(project.shape[1])).sum()),
        "weights": [round(sum(weights(project, frame).values()), 3) for frame in results.frames],
        "gains": [round(float(np.abs(fit.shape).sum()), 3) for fit in results.fits],
        "groups": results.row_groups.tolist(),
        "names": [*results.names.values(), *results.group_names.values(), *results.group_colours.values()],
        "units": [results.units.length, results.units.per_pixel],
        "hints": [len(project.regions), len(project.scribbles)],
        "heads": [
            np.nan_to_num(masks.all_midlines[:, 0]).astype(float).round(1).tolist() for masks in results.masks
        ],
        "hidden": [int(masks.hidden_runs[:, 3].sum()) for masks in results.masks],
        "behaviours": [str(behaviour) for behaviour in project.behaviours],
        "recipes": list(project.recipes),
        "history": [[entry.label, entry.done] for entry in project.history],
    }


def edit(project):
    rows = [f"0,{element},{centre(element, 0)[0]},{centre(element, 0)[1]}" for element in range(1, 7)]
    Path("points.csv").write_text("\n".join(["frame,id,x,y", *rows]))
    project.swap(1, 2, 0)
    project.seed_identities("points.csv")
    project.paint(2, 1, disc(*centre(1, 2), 9))
    project.erase(2, 2, disc(*centre(2, 2), 2))
    project.add_element(3, disc(55, 58, 4))
    project.split_by_seeds(8, 3, [np.add(centre(3, 8), offset) for offset in (-5, 5)])
    project.carry_forward(8, [3])
    project.swap(4, 5, 6)
    project.join(6, project.cut(6, 5))
    project.delete(4, 2)
    project.fill_gap(2, 4)
    extra = [project.add_element(frame, disc(110, 58, 4)) for frame in (9, 10)]
    project.join(*extra)
    project.plan.delete(9, extra[:1], range(9, 11)).apply()
    project.mark_division(
        9, [project.cut(5, 9), project.add_element(9, disc(*np.add(centre(5, 9), 18), 4))], 5
    )
    project.remove_division(5)
    project.undo()
    project.name_track(1, "Ada")
    project.set_weight(1, 2, 4.0, range(2, 6))
    project.update()
    project.cut_between_groups(1, 2, range(8, 10))
    project.name_group(1, "Left")
    project.recolour_group(2, "#112233")
    project.pin(2, 1, range(12))
    project.set_scale((0, 0), (100, 0), 5, "cm")
    project.dismiss(Doubt("contact", 3, (1, 2), 0.5, ""))
    project.figure("residuals", "residuals.png", save="Figure 1")
    project.add_region([(0, 116), (4, 116), (4, 119)], include=False)
    project.add_scribble(0, [(55, 58)], 2, element=False)
    project.add_arena("Dish", [(0, 0), (159, 0), (159, 119), (0, 119)])
    project.add_zone("Top", [(0, 0), (159, 0), (159, 50), (0, 50)])
    project.add_examples([Example(0, "point", *centre(1, 0), 16, 16)])
    project.remove_examples()
    project.set_levels([(20, 220, 1.5)])
    project.analyse()
    project.turn_round(1, range(3, 6))
    project.paint(10, 4, disc(*centre(1, 10), 3), under=True)
    project.label(1, range(6), "spinning")
    project.label(2, range(6), "drifting")
    project.define_behaviour("drifting", key="d")
    project.show_behaviours(False)
    project.update()
    project.merge_groups(*project.results().groups[:2])
    project.undo()


def main():
    target = RELEASED / f"format-{FORMAT_VERSION}"
    target.mkdir()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        clip = write_clip(Path("scene.tif"), frames=12)
        with Project.create("scene.swarm", clip, Settings(clusters=2, motion="shape", window=0)) as project:
            project.analyse()
            edit(project)
            (target / "contents.json").write_text(json.dumps(contents(project)) + "\n")
            with project._document.transition() as transition:  # leave no trace of where it was made
                transition.state.source = replace(transition.state.source, absolute="scene.tif")
        with closing(sqlite3.connect("scene.swarm")) as connection:
            connection.execute("VACUUM INTO ?", [str(target / "scene.swarm")])
        shutil.copy(clip, target)
        os.chdir(target)


if __name__ == "__main__":
    main()
