"""The paper's four dams with Bui's shear modulus, on its grid and on one half as fine."""

from dgvof.case import Case
from dgvof.validation import dams
from dgvof.validation.topic import Data, Topic

#: From E = 1.8 MPa and a Poisson's ratio of 0.3.
SHEAR_MODULUS = 0.69e6


def cases(quick: bool, data: Data) -> dict[str, Case]:
    keys = {"soil.shear_modulus": SHEAR_MODULUS, "soil.regularization": None}
    return {name: case.replace(keys) for name, case in dams.cases(quick, data).items()}


TOPIC = Topic(cases, dams.judge)
