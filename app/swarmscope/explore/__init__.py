"""Exploring: groups, plots, single elements, the model and studies."""
