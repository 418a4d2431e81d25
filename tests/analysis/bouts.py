"""Tracks in bouts of known behaviours."""

import numpy as np

BOUT = 60  # frames
KINDS = ("rest", "run", "circle")


def kind_at(element, frame):
    """The place in KINDS. Elements count from 1."""
    return (frame // BOUT + element - 1) % len(KINDS)


def write_tracks(path, elements=3, frames=720, seed=0):
    """Each rests, runs straight and runs in tight circles by turns, to and fro round a home of its own."""
    rng, frame, rows = np.random.default_rng(seed), np.arange(frames), []
    for element in range(1, elements + 1):
        kind, bout = kind_at(element, frame), frame // BOUT
        outward = rng.uniform(0, 2 * np.pi, bout[-1] // 6 + 2).take((bout + element - 1) // 6, mode="wrap")
        heading = outward + np.pi * ((bout + element - 1) // 3) + (kind == 2) * frame * 4 * np.pi / BOUT
        place = np.cumsum((kind > 0) * 1.5 * np.exp(1j * heading)) + 120 * (1 + 1j) + 60 * element
        jitter = rng.normal(0, 0.1, (2, frames))
        rows.append(
            np.column_stack([frame, np.full(frames, element), place.real + jitter[0], place.imag + jitter[1]])
        )
    np.savetxt(path, np.concatenate(rows), "%d,%d,%.2f,%.2f", header="frame,id,x,y", comments="")
    return path
