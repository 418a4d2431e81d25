"""Drawing, finding, loading and measuring arenas and zones."""
