"""A small network that learns one clip from a few marks, on the CPU and with no pretrained weights."""
