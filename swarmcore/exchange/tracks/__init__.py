"""Other trackers' positions, names and lineage: a reader for each format, and what is made of them."""
