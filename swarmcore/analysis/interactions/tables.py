"""The tables of interactions, by the names that ``measure`` and a study give them."""

from collections.abc import Callable

from swarmcore.analysis.interactions.encounters import encounters
from swarmcore.analysis.interactions.leaders import leadership
from swarmcore.analysis.interactions.maps import reaction_maps
from swarmcore.analysis.interactions.order import swarm_order
from swarmcore.core.tables import Table
from swarmcore.results import Results

TABLES: dict[str, Callable[[Results], Table]] = {
    "reactions": reaction_maps,
    "attraction": lambda results: reaction_maps(results).attraction,
    "leaders": leadership,
    "leader_network": lambda results: leadership(results).pairs,
    "pairs": encounters,
    "order": swarm_order,
    "states": lambda results: swarm_order(results).bouts,
}
