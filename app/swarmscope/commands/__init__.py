"""The subcommands. Each module has ``add_parsers``, and imports the engine only inside its handlers."""
