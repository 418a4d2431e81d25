"""Measures of each frame, each track and the swarm."""

from swarmcore.analysis.measures.base import Measure, expand, in_units, mean_by, ratio, table_rows

__all__ = ["Measure", "expand", "in_units", "mean_by", "ratio", "table_rows"]
