"""Where a run starts: from nothing, or from the latest sound checkpoint in its folder."""

from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI

from dgvof.case import Case
from dgvof.errors import InputError
from dgvof.results import checkpoint, provenance
from dgvof.results.checkpoint import Checkpoint
from dgvof.results.folder import holds_results
from dgvof.results.summary import Restart, Summary, read_summary
from dgvof.runtime.notices import notice
from dgvof.runtime.parallel import on_root


@dataclass(frozen=True)
class Resumption:
    """What an earlier run left to go on from. Without a checkpoint, that is t = 0."""

    checkpoint: Checkpoint | None
    restarts: list[Restart]


def find_resumption(folder: Path, case: Case, comm: MPI.Comm) -> Resumption | None:
    """None if the folder holds no run. Refuses a case that cannot continue it. Collective."""
    earlier = on_root(comm, _earlier_run, folder, case)
    if earlier is None:
        return None
    afresh = "Start afresh with --overwrite or another --out."
    paths = on_root(comm, checkpoint.stored, folder)
    for path in paths:
        if found := checkpoint.verified(path, comm):
            if (reached := found.summary["t"]) > case.time.end:
                cause = f"it has reached t = {reached:g} s, beyond time.end = {case.time.end:g}"
                raise InputError(f"Cannot resume {folder}: {cause}. {afresh}")
            return Resumption(found, earlier["restarts"])
        if comm.rank == 0:
            notice(f"the checkpoint {path} is damaged, and is passed over.")
    # What comes before the first checkpoint is t = 0. Going back any further costs a whole run.
    if len(paths) > 1 or (not paths and earlier["status"] in ("finished", "stopped")):
        raise InputError(f"Cannot resume {folder}: it has no sound checkpoint. {afresh}")
    return Resumption(None, earlier["restarts"])


def _earlier_run(folder: Path, case: Case) -> Summary | None:
    if not holds_results(folder):
        return None
    summary = read_summary(folder)
    provenance.refuse_changes(folder, summary["setup"], provenance.setup_of(case))
    return summary
