"""A wall cannot pull. Where it seems to hold cohesive soil down, it pushes harder elsewhere.

Friction on that push would brake a rigid slab, so each body's pull is taken off its push.
"""

from collections import Counter

import numpy as np

from dgvof.forms.surface import DAMP
from dgvof.forms.viscosity import Conditions, Response
from dgvof.solver.medium import Medium

#: A pull below this share of all the push is left alone.
NEGLIGIBLE = 1e-3
#: The least share of its push that a body keeps.
LEAST = 1e-3


def net_tension(medium: Medium, conditions: Conditions, response: Response) -> bool:
    """Lower the pressure that Coulomb walls' friction sees. True if it changed. Collective."""
    region, rim = medium.region, np.s_[medium.region.interior :]
    area = region.geometry.boundary.coulomb.array[rim] * region.areas(rim)
    pull = area * response.tension.array[rim]
    push = area * conditions.soil.array[rim] * conditions.pressure.array[rim]
    all_pull, all_push = region.total(pull.sum(), push.sum())
    if all_pull <= NEGLIGIBLE * all_push:
        return False

    wetting, faces = medium.surface.wetting, np.flatnonzero(push)
    bodies = region.components(np.minimum(wetting.share_P.array, wetting.share_N.array) > DAMP)
    contacts = bodies[region.faces[rim, 0]] * len(medium.sides.names) + region.side
    keys, contact = np.unique(contacts[faces], return_inverse=True)

    def summed(forces: np.ndarray) -> np.ndarray:
        own = Counter(dict(zip(keys, np.bincount(contact, forces[faces]), strict=True)))
        whole = region.comm.allreduce(own)
        return np.array([whole[key] for key in keys])

    kept = (1 - summed(pull) / summed(push)).clip(LEAST)
    conditions.pressure.array[rim][faces] *= kept[contact]
    return True
