"""Motion groups: finding them, and describing them."""

from swarmcore.analysis.groups.finding import find_groups, group_estimates

__all__ = ["find_groups", "group_estimates"]
