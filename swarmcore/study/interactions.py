"""Who reacts to whom in one replicate: its tables, and the numbers by which conditions are compared."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from swarmcore.analysis.catalogue import TABLES
from swarmcore.analysis.interactions.encounters import encounters
from swarmcore.analysis.interactions.leaders import leadership
from swarmcore.analysis.interactions.maps import reaction_maps
from swarmcore.analysis.interactions.order import swarm_order
from swarmcore.analysis.measures import Measure
from swarmcore.core.errors import SwarmError
from swarmcore.exchange.tables import tidy_header
from swarmcore.results import Results
from swarmcore.runtime.control import Control


def _excess(results: Results, key: str) -> float:
    order = swarm_order(results)
    return order.real[key].value - order.shifted[key].value


def _company(results: Results) -> float:
    if not results.outlined and results.settings.together_distance is None:
        return np.nan  # a disc's size comes from its own clip's spacing, so clips could not be compared
    pairs = encounters(results).values["together"].sum()
    return pairs / max(np.diff(results.times).mean() * len(results.tracks), 1e-12)


INTERACTIONS: dict[str, tuple[Measure, Callable[[Results], float]]] = {
    "polarisation_over_chance": (
        Measure(
            "Polarisation over chance", "", "The mean polarisation, less that of the tracks shifted in time."
        ),
        lambda results: _excess(results, "polarisation"),
    ),
    "share_polarised": (
        Measure("Share of time polarised", "", "The share of the time in which polarisation is over 0.65."),
        lambda results: swarm_order(results).real["share_polarised"].value,
    ),
    "share_milling": (
        Measure("Share of time milling", "", "The share of the time in which milling is over 0.65."),
        lambda results: swarm_order(results).real["share_milling"].value,
    ),
    "companions": (
        Measure("Companions", "", "The mean number of others that an element is together with."),
        _company,
    ),
    "leader_agreement": (
        Measure("Steadiness of leaders", "", "Spearman's correlation between the leads in the two halves."),
        lambda results: leadership(results).agreement,
    ),
    "reaction_gain": (
        Measure(
            "Reaction to neighbours",
            "",
            "The share of the error a quarter of a second ahead that the neighbours' past removes.",
        ),
        lambda results: reaction_maps(results).gain.value,
    ),
}
INTERACTION_TABLES = ("reactions", "attraction", "leaders", "leader_network", "pairs", "order", "states")


@dataclass(frozen=True)
class InteractionTables:
    """By part of a clip and then by name, a header and its rows. What a part cannot give is left out."""

    parts: dict[str, dict[str, list[Any]]] = field(default_factory=dict)

    def measure(self, part: str, results: Results, control: Control) -> dict[str, float]:
        """Adds a part's tables, and returns its values of ``INTERACTIONS``."""
        tables, values = self.parts.setdefault(part, {}), {}
        if not np.any(np.bincount(results.tracks.frame * (len(results.arenas) + 1) + results.row_arenas) > 1):
            return {}
        for name in INTERACTION_TABLES:
            make = partial(TABLES[name].make, control=control)
            if (table := _if_possible(make, results, control)) is not None:
                tables[name] = [tidy_header(table.header), list(table.rows)]
        for key, (_, find) in INTERACTIONS.items():
            if (value := _if_possible(find, results, control)) is not None:
                values[key] = float(value)
        return values


def _if_possible(make: Callable[[Results], Any], results: Results, control: Control) -> Any:
    """None where the clip is too short, or nobody moves."""
    control.check()
    try:
        return make(results)
    except SwarmError:
        return None
