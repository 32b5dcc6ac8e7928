"""Users' data, as they save it."""
