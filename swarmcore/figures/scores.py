"""The part of a recognition result that a recipe keeps, so that its figure can be redrawn."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swarmcore.core.errors import InputError
from swarmcore.runtime.files import read_text

# What each descriptor compares. Calling the first "model" would credit the dynamics with what posture does.
DESCRIPTOR_LABELS = {
    "model": "Posture, travel and fitted shape change",
    "posture": "Posture and travel",
    "transformations": "Fitted transformations alone",
    "features": "Raw features",
}


def recognition_scores(source: Any) -> dict[str, Any]:
    """Checked JSON values from a ``Recognition``, its JSON, or the path of a file that holds that."""
    name = "The recognition result"
    try:
        if isinstance(source, str | Path):
            name = str(source)
            if Path(source).is_dir():
                raise InputError(f"{source} is a folder: give the result of swarmcore.recognise(folder).")
            source = json.loads(read_text(Path(source)))
        elif not isinstance(source, Mapping):
            source = source.as_json()
        classes = [str(label) for label in source["classes"]]
        confusion = [[_fraction(share) for share in row] for row in source["confusion"]]
        if not classes or {len(confusion), *map(len, confusion)} != {len(classes)}:
            raise ValueError("the confusion matrix does not match the classes")
        scores: dict[str, Any] = {"classes": classes, "confusion": confusion, **_curve(source)}
        scores |= {side: _curve(source[side]) for side in ("posture", "no_model") if source.get(side)}
        if source.get("descriptor") in DESCRIPTOR_LABELS:
            scores["descriptor"] = source["descriptor"]
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{name} is not what `swarmscope recognise --json` prints.") from error
    return scores


def _curve(source: Mapping[str, Any]) -> dict[str, dict[str, float]]:
    accuracy, spread = source["accuracy_by_training_size"], source.get("spread_by_training_size", {})
    sizes = sorted(accuracy, key=int)
    if not sizes:
        raise ValueError("no accuracies")
    return {
        "accuracy_by_training_size": {str(size): _fraction(accuracy[size]) for size in sizes},
        "spread_by_training_size": {str(size): _fraction(spread.get(size, 0)) for size in sizes},
    }


def _fraction(value: Any) -> float:
    if not 0 <= float(value) <= 1 + 1e-9:
        raise ValueError(value)
    return float(value)
