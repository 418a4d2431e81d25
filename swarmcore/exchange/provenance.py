"""The record that traces an export to what made it."""

from typing import Any

from swarmcore.results import Results
from swarmcore.version import __version__


def provenance(results: Results) -> dict[str, Any]:
    """Plain JSON values. It holds no date and no folder, so the same results give the same record."""
    units = results.units
    return {
        "software": "Swarmscope",
        "version": __version__,
        "footage": {
            "name": results.source_name,
            "fingerprint": results.fingerprint,
            "frames": len(results.times),
            "height": int(results.shape[0]),
            "width": int(results.shape[1]),
        },
        "units": {"length": units.length, "per_pixel": float(units.per_pixel), "time": units.time},
        "settings": results.settings.as_dict(),
        "names": {str(element): name for element, name in results.names.items()},
        "groups": {str(group): results.group_name(group) for group in results.groups},
    }
