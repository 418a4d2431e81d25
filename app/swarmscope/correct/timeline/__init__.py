"""The timeline: a lane per track."""
