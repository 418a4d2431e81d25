"""The long work that brings a project's results up to date."""
