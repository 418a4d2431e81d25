"""From one frame to the next: bodies, tracklets, and how many elements each of them holds."""
