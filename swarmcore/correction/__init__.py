"""The numerical side of corrections and review. It knows nothing of the project file."""
