"""What long jobs run on: progress and cancelling, workers, caches and safe writing."""
