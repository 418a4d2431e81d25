"""Figures for papers and slides, and the overlay video, from results alone."""
