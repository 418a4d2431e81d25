from .prompted.weights import WEIGHTS_BYTES as WEIGHTS_BYTES, fetch_weights as fetch_weights
from .taught.marks import Box as Box, box_of as box_of, boxed as boxed
