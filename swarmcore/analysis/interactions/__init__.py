"""Who reacts to whom, and by what rule."""
