from .files import is_regions_file as is_regions_file, read_regions as read_regions
from .floor import Floor as Floor, lens_from_edges as lens_from_edges
from .rois import Roi as Roi, box as box, circle as circle, grid as grid, placed as placed
