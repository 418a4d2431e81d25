"""Measures of each frame, each track and the swarm."""

from swarmcore.analysis.measures.base import Measure, direction, expand, in_units, mean_by, ratio, table_rows

__all__ = ["Measure", "direction", "expand", "in_units", "mean_by", "ratio", "table_rows"]
