"""The failures that end in a message and an exit status instead of a traceback."""


class InputError(ValueError):
    """The case, a law or a file is wrong. Raised on every rank, with the same message."""


class SolverError(RuntimeError):
    """A time step failed, also when retried with a smaller one. Raised on every rank."""


class Stopped(Exception):
    """A signal or the time limit ended the run early, with a checkpoint. Raised on every rank."""

    @property
    def reason(self) -> str:
        """The message's first sentence, without the advice that follows it."""
        return str(self).partition(". ")[0].rstrip(".")
