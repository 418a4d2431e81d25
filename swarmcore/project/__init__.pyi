from .document import Change as Change
from .edits.history import Entry as Entry
from .jobs.computing import Stale as Stale
from .jobs.previewing import FrameDifference as FrameDifference, Previewing as Previewing
from .operations.arenas import ArenaEditor as ArenaEditor
from .operations.behaviours import Labeller as Labeller
from .operations.checking import Checking as Checking
from .operations.corrections import Correction as Correction
from .operations.identities import Seeded as Seeded
from .operations.marking import Marking as Marking
from .operations.outlining import Segment as Segment, Segmenting as Segmenting
from .operations.planning import Extent as Extent
from .operations.synthesis import (
    FILES as FILES,
    LEAST_FRAMES as LEAST_FRAMES,
    MOST_FRAMES as MOST_FRAMES,
    Synthesis as Synthesis,
)
from .operations.teaching import Teacher as Teacher
from .project import Project as Project
