"""Generated scenes with known truth."""

from swarmcore.samples.catalogue import SAMPLES, make_sample, write_sample
from swarmcore.samples.sample import Sample

__all__ = ["SAMPLES", "Sample", "make_sample", "write_sample"]
