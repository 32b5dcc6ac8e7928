"""How much fill the incomplete factorisation keeps."""

from petsc4py import PETSc

#: The levels to choose from in 2-D and in 3-D, where each costs far more time and memory.
LEVELS = {2: (1, 2, 3, 5, 8), 3: (0, 1)}
#: Krylov iterations from which the next level is taken, and below which the one before is.
SLOW, QUICK = {2: 40, 3: 100}, 5


class Fill:
    """Little fill suits flowing soil, but stiff soil at rest on a skewed mesh can defeat it."""

    def __init__(self, dim: int) -> None:
        self._levels, self._slow = LEVELS[dim], SLOW[dim]
        self._wanted = self._applied = self._iterations = 0

    def restart(self) -> None:
        """Prepare for a new solver, which starts at the first level."""
        self._wanted = max(self._wanted - (self._iterations < QUICK), 0)
        self._applied = 0

    def note(self, solver: PETSc.KSP) -> None:
        """Learn from a solve that has just ended."""
        self._iterations = solver.getIterationNumber()
        self._wanted = min(self._wanted + (self._iterations >= self._slow), len(self._levels) - 1)

    def apply(self, solver: PETSc.KSP, matrix: PETSc.Mat) -> None:
        """Leaves alone a preconditioner that the user has chosen instead."""
        if self._wanted == self._applied or solver.pc.getType() != PETSc.PC.Type.MG:
            return
        solver.setOperators(matrix)
        solver.setUp()
        smoother = solver.pc.getMGSmoother(1).pc
        if smoother.getType() == PETSc.PC.Type.ASM:
            smoother = smoother.getASMSubKSP()[0].pc
        if smoother.getType() == PETSc.PC.Type.ILU:
            smoother.setFactorLevels(self._levels[self._wanted])
        self._applied = self._wanted
