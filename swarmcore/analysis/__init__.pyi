from . import charts as charts
from .behaviours.checking import (
    Accuracy as Accuracy,
    Telling as Telling,
    accuracy as accuracy,
    proposals as proposals,
    telling as telling,
)
from .catalogue import TABLES as TABLES
from .charts import FRAME_MEASURES as FRAME_MEASURES, TRACK_MEASURES as TRACK_MEASURES
from .evaluation import Evaluation as Evaluation
from .groups.ethogram import Ethogram as Ethogram, ethogram as ethogram
from .groups.summary import (
    GroupSummaries as GroupSummaries,
    GroupSummary as GroupSummary,
    describe_groups as describe_groups,
)
from .interactions.encounters import encounters as encounters
from .interactions.gain import gain_curve as gain_curve
from .interactions.leaders import leadership as leadership
from .interactions.maps import reaction_maps as reaction_maps
from .interactions.order import swarm_order as swarm_order
from .interactions.scoreboard import Contest as Contest, Scoreboard as Scoreboard
from .interactions.trial import Trial as Trial
from .measures import Measure as Measure
from .measures.collective import (
    COLLECTIVE_MEASURES as COLLECTIVE_MEASURES,
    CollectiveMeasures as CollectiveMeasures,
    collective_measures as collective_measures,
)
from .measures.elements import ElementMeasures as ElementMeasures, element_measures as element_measures
from .plot_data import (
    RESIDUAL_COLOURS as RESIDUAL_COLOURS,
    SpanValues as SpanValues,
    distance_matrix as distance_matrix,
    embedded_spans as embedded_spans,
)
from .quality import Quality as Quality, unsure_matches as unsure_matches
from .recognition import Recognition as Recognition
from .similar import SimilarSpans as SimilarSpans, find_similar as find_similar
from .spot_check import (
    Crossing as Crossing,
    MeasuredAccuracy as MeasuredAccuracy,
    Place as Place,
    ResultCheck as ResultCheck,
)
from .unusual import DEFINITION as DEFINITION, unusual_movers as unusual_movers
