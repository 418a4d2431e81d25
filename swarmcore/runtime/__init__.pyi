from .control import Control as Control
from .files import read_text as read_text, refuse_to_replace as refuse_to_replace, writing as writing
from .folders import (
    resource_path as resource_path,
    untitled_projects as untitled_projects,
    user_folder as user_folder,
)
