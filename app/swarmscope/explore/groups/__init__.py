"""The panel of motion groups."""
