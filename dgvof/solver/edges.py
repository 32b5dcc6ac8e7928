"""Tell the user of soil that reaches the ends of the mesh."""

import numpy as np

from dgvof.case import Case
from dgvof.forms.surface import Surface
from dgvof.fv.fields import Field
from dgvof.fv.region import Region
from dgvof.runtime.notices import notice
from dgvof.solver.sides import Sides

#: From this share of the soil, it matters.
SHARE = 1e-3


class Edges:
    """Watches the top of a terrain or an open box, the walls that we chose, and what flows out."""

    def __init__(
        self,
        case: Case,
        region: Region,
        sides: Sides,
        surface: Surface,
        displacement: Field,
        soil_flux: Field,
    ) -> None:
        self._case, self._region, self._names = case, region, sides.names
        self._surface, self._displacement, self._soil_flux = surface, displacement, soil_flux
        self._whole = region.total(self._soil()[: region.owned].sum())[0]
        advice = {}
        if case.mesh.terrain:
            advice["top"] = "Raise mesh.height"
        elif case.mesh.size and "top" in sides.names and "top" not in sides.walls:
            advice["top"] = "Raise it with mesh.size"
        if case.mesh.terrain and region.dim == 3:
            for name in sides.walls.keys() - {"top", "bottom", *case.boundary}:
                advice[name] = "It is a wall; give it more terrain, or a type in [boundary]"
        self._advice = advice
        # Soil that starts against a side matters once it piles up there.
        self._most = {name: max(2 * share, SHARE) for name, share in self._touching().items()}
        self._has_lost = bool(case.inflows)  # what flows in is meant to leave
        mesh = case.mesh
        is_section = region.dim == 2 and not (mesh.size or mesh.file or mesh.terrain)
        #: The ends of a section, where soil is meant to stay as it is.
        self._ends = {"left", "right"} - set(case.boundary) if is_section else set()

    def watch(self, outflow: float) -> None:
        """Call it after each step, with the volume that has left so far. Collective."""
        region = self._region
        source, touching = self._case.source, self._touching() if self._advice else {}
        for name in sorted(name for name in self._advice if touching[name] > self._most[name]):
            place = "the top of the mesh" if name == "top" else f"the side '{name}'"
            notice(f"{source}: the soil reaches {place}. {self._advice.pop(name)}.", region.comm)
        for name in sorted(self._ends & self._disturbed()) if self._ends else ():
            self._ends.remove(name)
            advice = "Draw the section further, or give it a type in [boundary]"
            cause = f"the slide reaches the side '{name}', a wall that holds it back"
            notice(f"{source}: {cause}. {advice}.", region.comm)
        if outflow > SHARE * self._whole and not self._has_lost:
            self._has_lost, leaving = (
                True,
                self._by_side(self._soil_flux.array[region.layout.outer]),
            )
            side = max(leaving, key=lambda name: leaving[name])
            key = " See mesh.height." if side == "top" and self._case.mesh.terrain else ""
            cause = f"soil leaves the mesh by the open side '{side}', so its volume falls"
            notice(f"{source}: {cause}.{key}", region.comm)

    def _soil(self) -> np.ndarray:
        return self._surface.fraction.array * self._region.geometry.volume.array

    def _touching(self) -> dict[str, float]:
        """The share of the soil in the cells along each side, as far as it covers that."""
        region, rim = self._region, self._region.layout.outer
        covered = self._surface.apertures.share_P.array[rim]
        return self._by_side(
            covered * self._soil()[region.layout.faces[rim, 0]] / (self._whole or 1)
        )

    def _disturbed(self) -> set[str]:
        """The sides along which soil has moved by more than a cell."""
        region = self._region
        cells = region.layout.faces[region.layout.outer, 0]
        moved = np.linalg.norm(self._displacement.rows[cells], axis=1)
        is_far = (moved > region.geometry.size.array[cells]) & (
            self._surface.fraction.array[cells] > 0.5
        )
        return {name for name, count in self._by_side(is_far).items() if count}

    def _by_side(self, values: np.ndarray) -> dict[str, float]:
        side, names = self._region.layout.side, self._names
        sums = np.bincount(side[side >= 0], values[side >= 0], len(names))
        return dict(zip(names, self._region.total(*sums), strict=True))
