"""The places most likely to be wrong."""
