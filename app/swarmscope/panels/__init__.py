"""Everything round the canvas: the timeline, the docked panels and the plots."""
