"""Following each element through the outlines that it shares with others."""
