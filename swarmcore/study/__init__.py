"""Many projects: batches, designs, shared motion groups and statistics."""
