from .batch import SUMMARY as SUMMARY, expanded as expanded, run_batch as run_batch
from .design import Row as Row, StudyClip as StudyClip
from .figures import study_pixels as study_pixels
from .plan import FIGURES as FIGURES, PLAN_FILE as PLAN_FILE, Setup as Setup
from .recognising import recognise as recognise
from .report import Report as Report
from .running import LoadedSetup as LoadedSetup
from .study import Standing as Standing, Study as Study
