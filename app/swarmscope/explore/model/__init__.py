"""Dialogs that test the model: evaluation, recognition and synthesis."""
