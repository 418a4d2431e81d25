"""Where tracks begin and end: divisions, and doorways inside the picture."""
