from .declare import Spec as Spec
from .files import (
    load_settings as load_settings,
    preset_method as preset_method,
    preset_names as preset_names,
    save_settings as save_settings,
)
from .geometry import numbers_in as numbers_in
from .reference import as_markdown as as_markdown, as_toml as as_toml
from .values import SPECS as SPECS, Settings as Settings, allowed_values as allowed_values
