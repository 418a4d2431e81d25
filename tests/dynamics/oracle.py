"""The energy of docs/model.md, written out term by term and solved directly. Slow, and shares no solver."""

import numpy as np
from scipy.linalg import circulant


def transformations_of(observed):
    """Every (frame, id) that is in the next frame too, in the order of the fits' valid rows."""
    return [
        (t, element)
        for t in range(len(observed) - 1)
        for element in observed[t].ids.tolist()
        if element in observed[t + 1].ids
    ]


def _at(observed, field, t, element):
    return getattr(observed[t], field)[observed[t].ids.tolist().index(element)]


def _scaled(observed, parameters, t, element):
    features = _at(observed, "features", t, element).astype(float)
    return (features - parameters["feature_offset"][:, None]) / parameters["feature_scale"][:, None]


def _orthonormal(matrices):
    return np.array([matrix / np.linalg.norm(matrix) for matrix in matrices])


def circulant_basis(bins, harmonics):
    angle = 2 * np.pi * np.arange(bins) / bins
    waves = [np.cos(k * angle) for k in range(harmonics + 1)]
    return _orthonormal(map(circulant, waves + [np.sin(k * angle) for k in range(1, harmonics + 1)]))


def dense_basis(size, symmetric=False):
    units = np.eye(size * size).reshape(-1, size, size)
    return _orthonormal(unit + unit.T for unit in units if np.triu(unit).any()) if symmetric else units


def circulant_data(observed, parameters, basis):
    def data(t, element):
        before, after = (_scaled(observed, parameters, frame, element) for frame in (t, t + 1))
        design = np.column_stack([(before @ matrix.T).ravel() for matrix in basis])
        return design, (after - before).ravel(), parameters["shape_noise"].item()

    return data


def dense_data(observed, parameters, basis):
    def data(t, element):
        before, after = (_scaled(observed, parameters, frame, element).ravel() for frame in (t, t + 1))
        return (basis @ before).T, after, parameters["shape_noise"][t]

    return data


def travel_data(observed, parameters):
    def data(t, element):
        before, after = (_at(observed, "geometry", frame, element) for frame in (t, t + 1))
        step = np.array([after["x"] - before["x"], after["y"] - before["y"]], float)
        step /= np.sqrt((before["area"] + after["area"]) / 2)
        frames = (observed[t + 1].time - observed[t].time) / parameters["interval"].item()
        return frames * np.eye(2), step, parameters["travel_noise"].item()

    return data


def solve(observed, parameters, settings, block, data, robust):
    """(transformations, p) the coefficients of least energy. The paper's own prior is not ``robust``."""
    nodes = transformations_of(observed)
    place = {node: n for n, node in enumerate(nodes)}
    terms = [data(*node) for node in nodes]
    width = terms[0][0].shape[1]
    spread, spatial, temporal = (
        parameters[f"{block}_{name}"].item() for name in ("spread", "spatial", "temporal")
    )

    def agreement(a, b):
        means, variances = [], []
        for design, target, _ in terms[a], terms[b]:
            noise = parameters[f"{block}_measured_noise"].item()
            variances.append(1 / ((design**2).sum(axis=0) / noise + 1 / spread))
            means.append(variances[-1] * (design.T @ target) / noise)
        surprise = np.mean((means[0] - means[1]) ** 2 / (sum(variances) + 0.1 * spread))
        return 1 / (1 + (surprise / 2) ** 2)

    prior, unit = np.eye(len(nodes)) / spread, np.eye(len(nodes))
    for t, frame in enumerate(observed):
        for ends, weight in zip(
            frame.ids[frame.neighbours.pairs].tolist(), frame.neighbours.weights, strict=True
        ):
            a, b = (place.get((t, end)) for end in ends)
            if a is not None and b is not None:
                line, trust = unit[a] - unit[b], agreement(a, b) if robust else 1
                prior += settings.spatial_strength * weight * trust * np.outer(line, line) / spatial
    for (t, element), n in place.items():
        if (t - 1, element) in place:
            line, earliest = unit[n].copy(), t
            for lag, alpha in enumerate(parameters[f"{block}_alpha"], 1):
                earliest -= (earliest - 1, element) in place
                if robust or earliest == t - lag:
                    line -= alpha * unit[place[earliest, element]]
            prior += settings.temporal_strength * np.outer(line, line) / temporal

    system, pull = np.kron(prior, np.eye(width)), []
    for n, (design, target, noise) in enumerate(terms):
        own = slice(n * width, (n + 1) * width)
        system[own, own] += design.T @ design / noise
        pull.append(design.T @ target / noise)
    return np.linalg.solve(system, np.concatenate(pull)).reshape(len(nodes), width)
