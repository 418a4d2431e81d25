from .lookalikes import Lookalike as Lookalike
from .proximity import touching as touching
from .questions import Fix as Fix, Glimpse as Glimpse, Question as Question, same_tracks as same_tracks
