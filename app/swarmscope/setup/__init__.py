"""Setting up: the footage, imported masks, arenas and settings."""
