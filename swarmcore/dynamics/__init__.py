"""Features, neighbourhoods and the fit of the motion model by ICM."""
