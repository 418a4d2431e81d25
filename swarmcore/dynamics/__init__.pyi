from .prediction.excerpt import part_with as part_with
from .prediction.forecast import Forecaster as Forecaster, PathForecast as PathForecast
from .prediction.links import LeaderLinks as LeaderLinks, find_links as find_links
from .rules import NeighbourRule as NeighbourRule, RuledFrames as RuledFrames
from .transforms import (
    as_matrix as as_matrix,
    frame_residuals as frame_residuals,
    turn_and_deformation as turn_and_deformation,
)
