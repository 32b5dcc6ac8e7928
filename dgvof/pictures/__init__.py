"""Pictures, made from a folder of results alone."""
