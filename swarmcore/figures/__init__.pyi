from .arranging import (
    row_of as row_of,
    with_height as with_height,
    with_new_panel as with_new_panel,
    with_panel as with_panel,
    with_panel_moved as with_panel_moved,
    with_width as with_width,
    without_panel as without_panel,
)
from .edits import (
    COLOUR_MAPS as COLOUR_MAPS,
    LEGEND_PLACES as LEGEND_PLACES,
    MOST_LETTERS as MOST_LETTERS,
    AxisEdit as AxisEdit,
    Edits as Edits,
    KeyEdit as KeyEdit,
    Note as Note,
    Point as Point,
)
from .files import (
    file_name_for as file_name_for,
    number_files as number_files,
    plan_redraw as plan_redraw,
    planned_files as planned_files,
)
from .kinds import KINDS as KINDS, OPTIONS as OPTIONS, kinds_by_question as kinds_by_question
from .recipe import (
    MAX_PANELS as MAX_PANELS,
    ROW_PARTS as ROW_PARTS,
    Panel as Panel,
    Recipe as Recipe,
    make_recipe as make_recipe,
)
from .render import (
    draft_caption as draft_caption,
    render_pixels as render_pixels,
    render_sheet as render_sheet,
    save_figure as save_figure,
)
from .scores import DESCRIPTOR_LABELS as DESCRIPTOR_LABELS, recognition_scores as recognition_scores
from .sheet import (
    AxisPart as AxisPart,
    KeyPart as KeyPart,
    PanelParts as PanelParts,
    Rect as Rect,
    Sheet as Sheet,
)
from .styles import MM_PER_INCH as MM_PER_INCH, STYLES as STYLES
