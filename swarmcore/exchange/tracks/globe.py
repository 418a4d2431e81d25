"""Longitude and latitude as places on a flat map."""

from pathlib import Path

import numpy as np

from swarmcore.core.errors import InputError
from swarmcore.core.records import Array

_EQUATOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999e-3  # WGS 84
_FURTHEST = 500_000  # metres from the middle, at which the map shortens distances by 0.3%


def in_metres(path: Path, degrees: Array) -> tuple[Array, str]:
    """(n, 2) east and south on the plane that touches the Earth in their middle, and a sentence to say so."""
    if (np.abs(degrees) > (360, 90)).any():
        raise InputError(f"The longitudes and latitudes of {path} must be in degrees.")
    longitude, latitude = np.radians(degrees).T
    lon, lat = np.angle(np.exp(1j * longitude).mean()), np.median(latitude)
    outward, east, along_axis = _in_space(longitude - lon, latitude) - _in_space(np.zeros(1), np.array([lat]))
    if (furthest := np.sqrt(east**2 + outward**2 + along_axis**2).max()) > _FURTHEST:
        raise InputError(
            f"{path} has a position {furthest / 1000:,.0f} km from the others' middle, too far for one flat "
            "map. Remove false fixes, or project the tracks first."
        )
    said = (
        f"The positions of {path.name} are now metres east and south of longitude {np.degrees(lon):.6f}, "
        f"latitude {np.degrees(lat):.6f}."
    )
    return np.column_stack([east, outward * np.sin(lat) - along_axis * np.cos(lat)]), said


def _in_space(longitude: Array, latitude: Array) -> Array:
    """(3, n) metres from the Earth's centre, for angles in radians."""
    radius = _EQUATOR / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    ring = radius * np.cos(latitude)
    along_axis = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.array([ring * np.cos(longitude), ring * np.sin(longitude), along_axis])
