"""Motion groups, measures, recognition and the review queue, from results alone."""
