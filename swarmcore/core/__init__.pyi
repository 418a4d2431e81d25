from .behaviours import NO_BEHAVIOUR as NO_BEHAVIOUR, Behaviours as Behaviours, Bout as Bout
from .colours import (
    IDENTITY_PALETTE as IDENTITY_PALETTE,
    NAMED_COLOURS as NAMED_COLOURS,
    IdentityColours as IdentityColours,
    palette_colour as palette_colour,
    to_rgb as to_rgb,
)
from .errors import (
    Cancelled as Cancelled,
    EditError as EditError,
    ExportError as ExportError,
    InputError as InputError,
    ProjectError as ProjectError,
    SettingsError as SettingsError,
    SwarmError as SwarmError,
)
from .identity import SURE as SURE
from .masks import FrameMasks as FrameMasks
from .records import (
    Array as Array,
    Doubt as Doubt,
    Example as Example,
    Region as Region,
    Scribble as Scribble,
    Tracks as Tracks,
)
from .wording import (
    counted as counted,
    duration as duration,
    number as number,
    suited_unit as suited_unit,
    time_stamp as time_stamp,
)
