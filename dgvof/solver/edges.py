"""Tell the user of soil that reaches the ends of the mesh."""

import numpy as np

from dgvof.runtime.notices import notice
from dgvof.solver.medium import Medium

#: From this share of the soil, it matters.
SHARE = 1e-3


class Edges:
    """Watches the top of a terrain or an open box, the walls that we chose, and what flows out."""

    def __init__(self, medium: Medium) -> None:
        self._medium, case, sides = medium, medium.case, medium.sides
        self._whole = medium.region.total(self._soil()[: medium.region.owned].sum())[0]
        advice = {}
        if case.mesh.terrain:
            advice["top"] = "Raise mesh.height"
        elif case.mesh.size and "top" in sides.names and "top" not in sides.walls:
            advice["top"] = "Raise it with mesh.size"
        if case.mesh.terrain and medium.region.dim == 3:
            for name in sides.walls.keys() - {"top", "bottom", *case.boundary}:
                advice[name] = "It is a wall; give it more terrain, or a type in [boundary]"
        self._advice = advice
        # Soil that starts against a side matters once it piles up there.
        self._most = {name: max(2 * share, SHARE) for name, share in self._touching().items()}
        self._has_lost = False
        mesh = case.mesh
        is_section = medium.region.dim == 2 and not (mesh.size or mesh.file or mesh.terrain)
        #: The ends of a section, where soil is meant to stay as it is.
        self._ends = {"left", "right"} - set(case.boundary) if is_section else set()

    def watch(self, outflow: float) -> None:
        """Call it after each step, with the volume that has left so far. Collective."""
        medium, region = self._medium, self._medium.region
        source, touching = medium.case.source, self._touching() if self._advice else {}
        for name in sorted(name for name in self._advice if touching[name] > self._most[name]):
            place = "the top of the mesh" if name == "top" else f"the side '{name}'"
            notice(f"{source}: the soil reaches {place}. {self._advice.pop(name)}.", region.comm)
        for name in sorted(self._ends & self._disturbed()) if self._ends else ():
            self._ends.remove(name)
            advice = "Draw the section further, or give it a type in [boundary]"
            cause = f"the slide reaches the side '{name}', a wall that holds it back"
            notice(f"{source}: {cause}. {advice}.", region.comm)
        if outflow > SHARE * self._whole and not self._has_lost:
            self._has_lost, leaving = True, self._by_side(medium.soil_flux.array[region.interior :])
            side = max(leaving, key=lambda name: leaving[name])
            key = " See mesh.height." if side == "top" and medium.case.mesh.terrain else ""
            cause = f"soil leaves the mesh by the open side '{side}', so its volume falls"
            notice(f"{source}: {cause}.{key}", region.comm)

    def _soil(self) -> np.ndarray:
        return self._medium.fraction.array * self._medium.region.geometry.volume.array

    def _touching(self) -> dict[str, float]:
        """The share of the soil in the cells along each side, as far as it wets that."""
        region, rim = self._medium.region, np.s_[self._medium.region.interior :]
        wet = self._medium.surface.wetting.share_P.array[rim]
        return self._by_side(wet * self._soil()[region.faces[rim, 0]] / (self._whole or 1))

    def _disturbed(self) -> set[str]:
        """The sides along which soil has moved by more than a cell."""
        medium, region = self._medium, self._medium.region
        cells = region.faces[region.interior :, 0]
        moved = np.linalg.norm(medium.carried["displacement"].rows[cells], axis=1)
        is_far = (moved > region.geometry.size.array[cells]) & (medium.fraction.array[cells] > 0.5)
        return {name for name, count in self._by_side(is_far).items() if count}

    def _by_side(self, values: np.ndarray) -> dict[str, float]:
        region, names = self._medium.region, self._medium.sides.names
        sums = np.bincount(region.side[region.side >= 0], values[region.side >= 0], len(names))
        return dict(zip(names, region.total(*sums), strict=True))
