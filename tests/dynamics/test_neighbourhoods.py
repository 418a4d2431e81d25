import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays
from scipy import ndimage, sparse

from swarmcore.core.masks import FrameMasks
from swarmcore.dynamics.neighbourhoods import MAX_WEIGHT, voronoi_neighbours, voronoi_regions


def weights_of(labels):
    masks = FrameMasks.from_labels(labels)
    edges = voronoi_neighbours(masks)
    return dict(zip(map(tuple, masks.ids[edges.pairs].tolist()), edges.weights.tolist(), strict=True))


@pytest.mark.parametrize(("scale", "error"), [(1, 1e-6), (10, 0.1)])
def test_three_bars_worked_on_paper(scale, error):
    """Both boundaries are 40 long. One is 10 from its bars and the other 20; the outer bars never meet."""
    labels = np.zeros((40, 100), int)
    labels[:, 0:10], labels[:, 30:50], labels[:, 90:100] = 1, 2, 3
    large = np.kron(labels, np.ones((scale, scale), int))
    assert weights_of(large) == pytest.approx({(1, 2): 40 / 10, (2, 3): 40 / 20}, rel=error)


def test_a_diagonal_boundary_has_its_true_length():
    """Points at two corners of a square: the other diagonal is 2h long, at a mean distance of 1.148 h."""
    labels = np.zeros((100, 100), int)
    labels[0, 0], labels[-1, -1] = 1, 2
    assert weights_of(labels)[1, 2] == pytest.approx(2 / ((np.sqrt(2) + np.arcsinh(1)) / 2), rel=0.04)


def test_touching_elements_have_a_bounded_weight():
    assert weights_of(np.repeat([[1, 2]], 30, axis=0)) == {(1, 2): MAX_WEIGHT}


def test_regions_are_those_of_the_masks_and_not_of_their_centres():
    labels = np.zeros((60, 200), np.int32)
    labels[28:32, :150], labels[5:9, 170:174], labels[50:54, 20:24] = 7, 3, 9
    regions = voronoi_regions(FrameMasks.from_labels(labels))
    assert regions[30, 155] == 7
    nearest = ndimage.distance_transform_edt(labels == 0, return_distances=False, return_indices=True)
    assert (regions == labels[tuple(nearest)]).mean() > 0.99


def test_specks_are_not_lost_in_a_large_frame():
    labels = np.zeros((1000, 1000), int)
    labels[500, 500], labels[500, 502], labels[999, 999], labels[:90, :90] = 1, 2, 3, 4
    assert {(1, 2), (2, 3), (1, 4)} <= weights_of(labels).keys()


@given(arrays(np.int8, (5, 8), elements=st.integers(0, 6)))
def test_any_masks_give_one_connected_graph(labels):
    masks = FrameMasks.from_labels(labels)
    edges = voronoi_neighbours(masks)
    assert (edges.pairs[:, 0] < edges.pairs[:, 1]).all()
    assert ((edges.weights > 0) & (edges.weights <= MAX_WEIGHT)).all()
    graph = sparse.coo_array((edges.weights, edges.pairs.T), shape=(len(masks), len(masks)))
    assert sparse.csgraph.connected_components(graph, directed=False)[0] == min(len(masks), 1)
    assert (voronoi_regions(masks)[labels > 0] == labels[labels > 0]).all()
