"""Dialogs that test the model: leave-five-out evaluation and recognition."""
