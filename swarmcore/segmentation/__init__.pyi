from .taught.marks import Box as Box, box_of as box_of, boxed as boxed
