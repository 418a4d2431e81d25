"""The settings form, made from the declarations in ``swarmcore.settings``."""
