"""A folder of results, written and read, with its checkpoints."""
