"""Teaching by pointing, and the verdict that leads to it."""
