"""Where a run starts: from nothing, or from the latest sound checkpoint in its folder."""

from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI

from dgvof.case import Case
from dgvof.errors import InputError
from dgvof.results import checkpoint, provenance
from dgvof.results.checkpoint import Checkpoint
from dgvof.results.folder import earlier_summary, holds_results
from dgvof.results.summary import Summary
from dgvof.runtime.notices import notice
from dgvof.runtime.parallel import on_root

AFRESH = "Start afresh with --overwrite or another --out."


@dataclass(frozen=True)
class Resumption:
    """What an earlier run left to go on from. Without a checkpoint, that is t = 0."""

    checkpoint: Checkpoint | None
    earlier: Summary


def find_resumption(folder: Path, case: Case, comm: MPI.Comm) -> Resumption | None:
    """None if the folder holds no run. Refuses a case that cannot continue it. Collective."""
    earlier = on_root(comm, _earlier_run, folder, case)
    if earlier is None:
        return None
    paths = on_root(comm, checkpoint.stored, folder)
    for path in paths:
        if found := checkpoint.verified(path, comm):
            if (reached := found.summary["t"]) > case.timing.end:
                cause = f"it has reached t = {reached:g} s, beyond time.end = {case.timing.end:g}"
                raise InputError(f"Cannot resume {folder}: {cause}. {AFRESH}")
            return Resumption(found, earlier)
        notice(f"the checkpoint {path} is damaged, and is passed over.", comm)
    # What comes before the first checkpoint is t = 0. Going back any further costs a whole run.
    if len(paths) > 1 or (not paths and earlier["status"] in ("finished", "stopped")):
        raise InputError(f"Cannot resume {folder}: it has no sound checkpoint. {AFRESH}")
    return Resumption(None, earlier)


def _earlier_run(folder: Path, case: Case) -> Summary | None:
    summary = earlier_summary(folder)
    if summary:
        provenance.refuse_changes(folder, summary["setup"], provenance.setup_of(case))
    elif len(checkpoint.stored(folder)) > 1:
        raise InputError(f"Cannot resume {folder}: it has no sound checkpoint. {AFRESH}")
    elif holds_results(folder):
        notice(f"{folder} has neither a sound summary nor a checkpoint, so the run starts again.")
    return summary
