"""From detections to tracks; ``tracker.track`` is the way in."""
