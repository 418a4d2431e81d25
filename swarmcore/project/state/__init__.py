"""Everything in a project at one revision, the changes between revisions, and how both are saved."""
