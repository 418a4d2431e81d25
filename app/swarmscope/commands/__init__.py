"""The subcommands. Each module has ``add_parsers``, and is listed in ``cli.COMMANDS``."""
