"""The combinatorial steps: a binary graph cut, a one-to-one matching, and the best of each group."""

import maxflow
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from swarmcore.core.records import Array

_LARGEST_DENSE = 150 * 150


def binary_cut(log_odds: Array, pairs: Array, weights: Array) -> Array:
    """The (n,) booleans that maximise the ``log_odds`` of the true nodes less the weights of split pairs."""
    if not len(pairs):
        return log_odds > 0
    graph = maxflow.GraphFloat(len(log_odds), len(pairs))
    nodes = graph.add_nodes(len(log_odds))
    graph.add_edges(pairs[:, 0], pairs[:, 1], weights, weights)
    graph.add_grid_tedges(nodes, np.maximum(-log_odds, 0), np.maximum(log_odds, 0))
    graph.maxflow()
    return graph.get_grid_segments(nodes)


def best_matching(rows: Array, columns: Array, gains: Array) -> Array:
    """Which of the listed pairs to take for the most gain, using no row or column twice. Pairs are unique."""
    useful = np.flatnonzero(gains > 0)
    if not len(useful):
        return useful
    rows, columns, gains = rows[useful], columns[useful], gains[useful]
    height, width = int(rows.max()) + 1, int(columns.max()) + 1
    if height * width <= _LARGEST_DENSE:
        table = np.zeros((height, width))
        table[rows, columns] = gains
        matched, partners = linear_sum_assignment(table, maximize=True)
    else:
        # A spare column for each row lets it stay single. Whole numbers keep the solver from cycling.
        spare, top = np.arange(height), gains.max()
        costs = np.rint(1000 * np.append(top - gains, np.full(height, top))) + 1
        places = np.append(rows, spare).astype(np.int32), np.append(columns, width + spare).astype(np.int32)
        matched, partners = min_weight_full_bipartite_matching(csr_array((costs, places)))
    partner = np.full(height, -1)
    partner[matched] = partners
    return useful[partner[rows] == columns]


def best_of_each(group: Array, costs: Array) -> Array:
    """The index of the lowest cost within each group that occurs, by ascending group."""
    order = np.lexsort((costs, group))
    first = np.ones(len(order), bool)
    first[1:] = group[order[1:]] != group[order[:-1]]
    return order[first]


def surprise(squared: Array, dimensions: int = 1) -> Array:
    """Minus the log density, less its peak, of squared standard errors under Student's t with 3 degrees."""
    return (3 + dimensions) / 2 * np.log1p(squared / 3)
