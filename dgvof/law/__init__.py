"""From a case's `[soil]` table to a law that the solver can use."""

from dgvof.law.loading import Law
from dgvof.law.trial import load_law, load_laws

__all__ = ["Law", "load_law", "load_laws"]
