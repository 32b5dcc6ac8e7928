"""Questions that take several runs to answer. They use the public API alone."""
