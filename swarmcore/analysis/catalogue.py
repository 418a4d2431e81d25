"""Every table of a project, by name. Listing them loads nothing."""

from dataclasses import dataclass
from importlib import import_module
from inspect import signature
from typing import TYPE_CHECKING

from swarmcore.core.tables import Table
from swarmcore.runtime.control import Control

if TYPE_CHECKING:
    from swarmcore.results import Results


@dataclass(frozen=True)
class TableKind:
    title: str
    description: str
    maker: str = ""  # a module of this package and its function; none if only a project can make it
    part: str = ""  # the attribute of what that gives, if the table is not the whole of it

    def make(self, results: "Results", control: Control) -> Table:
        module, _, name = self.maker.rpartition(".")
        maker = getattr(import_module(f"{__package__}.{module}"), name)
        made = maker(results, control=control) if "control" in signature(maker).parameters else maker(results)
        return getattr(made, self.part) if self.part else made


_ROWS = (
    ("elements", "Measures by track", "A row for each track", "measures.elements.element_measures"),
    ("frames", "Measures by frame", "A row for each element and frame", "measures.frames.frame_measures"),
    ("posture", "Midlines", "A row for each point, from the head", "measures.posture.PostureTable"),
    ("beats", "Beats", "Each bout of beating, its frequency and amplitude", "measures.rhythm.beat_bouts"),
    ("msd", "Displacement", "Mean squared displacement and persistence, by lag", "measures.lags.lag_curves"),
    ("unusual", "Unusual movers", "The tracks that move least like the rest", "unusual.unusual_movers"),
    ("groups", "Groups", "A row for each motion group or behaviour", "groups.summary.describe_groups"),
    ("ethogram", "Ethogram", "A row for each bout", "groups.ethogram.ethogram_with_beats"),
    ("bouts", "Bout lengths", "How long the bouts of each group last", "groups.ethogram.bout_lengths"),
    ("transitions", "Transitions", "How often one group follows another", "groups.ethogram.transitions"),
    ("accuracy", "Accuracy of behaviours", "On bouts that were held out", "behaviours.checking.accuracy"),
    ("telling", "Telling behaviours apart", "By each kind of signal", "behaviours.checking.telling"),
    ("collective", "The swarm over time", "A row for each frame", "measures.collective.collective_measures"),
    ("density", "Neighbour density", "Round an element", "measures.pairs.neighbour_density"),
    ("correlation", "Velocity correlation", "By distance", "measures.pairs.velocity_correlation"),
    ("horizons", "Neighbour gain", "By how far ahead paths are predicted", "interactions.gain.gain_curve"),
    ("rules", "Neighbourhood rules", "Ranked by held-out error", "interactions.scoreboard.scoreboard"),
    ("reactions", "Reaction maps", "By a neighbour's place and heading", "interactions.maps.reaction_maps"),
    ("attraction", "Attraction", "By distance", "interactions.maps.reaction_maps", "attraction"),
    ("leaders", "Leaders", "From the first to turn to the last", "interactions.leaders.leadership"),
    ("leader_network", "Who follows whom", "Pairs' delays", "interactions.leaders.leadership", "pairs"),
    ("pairs", "Pairs", "Distance, time together and contacts", "interactions.encounters.encounters"),
    ("order", "Order", "Polarisation, milling and spacing, beside chance", "interactions.order.swarm_order"),
    ("states", "States", "Polarised, milling or disordered", "interactions.order.swarm_order", "bouts"),
    ("zones", "Zones", "Time and visits, for each track and zone", "zones.zone_table"),
    ("arenas", "Arenas", "A row for each arena", "zones.arena_table"),
    ("review", "Doubts", "The places that are worth checking"),
)  # fmt: skip
TABLES = {name: TableKind(*rest) for name, *rest in _ROWS}
