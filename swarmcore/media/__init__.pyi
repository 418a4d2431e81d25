from .calibration import METRES as METRES
from .display import (
    Level as Level,
    Levels as Levels,
    pixels_of as pixels_of,
    stretched_levels as stretched_levels,
    to_display as to_display,
)
from .files import read_bytes as read_bytes
from .fingerprints import fingerprint as fingerprint, has_fingerprint as has_fingerprint
from .footage import ArrayFootage as ArrayFootage, Footage as Footage
from .opening import open_footage as open_footage
