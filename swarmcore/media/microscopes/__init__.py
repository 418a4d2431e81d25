"""A reader for each microscope format, over that format's own library."""
