"""Where a hidden element goes, from its own path and from what its neighbours do meanwhile."""

from swarmcore.dynamics.prediction.predictor import predict_path

__all__ = ["predict_path"]
