from .catalogue import SAMPLES as SAMPLES, make_sample as make_sample, write_sample as write_sample
from .larvae import write_experiment as write_experiment
from .sample import Sample as Sample
