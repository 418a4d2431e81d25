"""Every setting, each declared once."""

from swarmcore.settings.declare import Spec
from swarmcore.settings.values import SPECS, Settings

__all__ = ["SPECS", "Settings", "Spec"]
