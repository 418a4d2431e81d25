from .core.detections import Detections as Detections
from .core.errors import Cancelled as Cancelled, SwarmError as SwarmError
from .core.records import Example as Example
from .project.project import Project as Project
from .runtime.control import Control as Control
from .segmentation.segmenter import Segmenter as Segmenter
from .settings import Settings as Settings
from .settings.files import load_preset as load_preset, load_settings as load_settings
from .study.recognising import recognise as recognise
from .study.study import Study as Study
from .version import __version__ as __version__
