from .files import (
    file_name_for as file_name_for,
    number_files as number_files,
    plan_redraw as plan_redraw,
    planned_files as planned_files,
)
from .kinds import KINDS as KINDS, OPTIONS as OPTIONS
from .recipe import MAX_PANELS as MAX_PANELS, Panel as Panel, Recipe as Recipe, make_recipe as make_recipe
from .render import draft_caption as draft_caption, render_pixels as render_pixels, save_figure as save_figure
from .scores import DESCRIPTOR_LABELS as DESCRIPTOR_LABELS, recognition_scores as recognition_scores
from .styles import MM_PER_INCH as MM_PER_INCH, STYLES as STYLES
