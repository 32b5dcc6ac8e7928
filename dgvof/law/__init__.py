"""From a case's `[soil]` table to a law that the solver can use."""

from dgvof.law.loading import Law
from dgvof.law.trial import load_law

__all__ = ["Law", "load_law"]
