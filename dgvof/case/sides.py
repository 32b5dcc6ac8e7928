"""What a case says of the sides of its mesh."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, PlainSerializer, WrapValidator, field_validator, model_validator

from dgvof.case import values
from dgvof.case.law_names import checked_law
from dgvof.case.values import Invalid, NotNegative, Positive, Section
from dgvof.runtime.wording import nearest

#: The keys that a side of each type takes. Any other key of a bed is a parameter of its law.
SIDE_KEYS = {
    "wall": ("velocity",),
    "absorbing": ("width",),
    "coulomb": ("friction_angle",),
    "voellmy": ("friction_angle", "turbulence"),
    "bed": ("law", "velocity"),
    "inflow": ("velocity", "depth", "soil"),
    "pressure": ("pressure",),
}
#: The keys that it cannot do without, what they are, and an example of them.
NEEDS = {
    "coulomb": (("friction_angle",), "its angle", "friction_angle = 20"),
    "voellmy": (
        ("friction_angle", "turbulence"),
        "its angle and ξ in m/s²",
        "friction_angle = 20, turbulence = 2000",
    ),
    "bed": (("law",), "its law", 'law = "my_bed.py:rough"'),
    "inflow": (("velocity",), "its velocity", "velocity = [0.5, 0], depth = 0.02"),
    "pressure": (("pressure",), "its pressure", 'pressure = "10 kPa"'),
}


def _vector_or_function(value: Any, as_vector: Callable[[Any], Any]) -> Any:
    is_function = callable(value) or (isinstance(value, str) and (":" in value or ".py" in value))
    return checked_law(value) if is_function or str(value)[:1] == "<" else as_vector(value)


Velocity = Annotated[
    values.Vector, WrapValidator(_vector_or_function), PlainSerializer(lambda value: value)
]


class Side(Section):
    """The condition on one named part of the boundary."""

    model_config = ConfigDict(extra="allow")

    type: Literal[
        "wall",
        "slip",
        "open",
        "coulomb",
        "voellmy",
        "bed",
        "inflow",
        "pressure",
        "absorbing",
        "periodic",
    ] = "wall"
    law: Any = None
    velocity: Velocity | None = None
    friction_angle: values.number_or_file(values.Angle) | None = None  # type: ignore[valid-type]
    turbulence: values.number_or_file(Positive) | None = None  # type: ignore[valid-type]
    width: Positive | None = None
    depth: Positive | None = None
    soil: str | None = None
    pressure: NotNegative | None = None

    _check_law = field_validator("law")(checked_law)

    @property
    def is_bed(self) -> bool:
        """Whether soil slides on it against friction."""
        return self.type in ("coulomb", "voellmy", "bed")

    @property
    def is_open(self) -> bool:
        return self.type in ("open", "pressure")

    @property
    def outer_pressure(self) -> float:
        return self.pressure or 0.0 if self.is_open else 0.0

    @property
    def moves(self) -> bool:
        return any(self.velocity) if isinstance(self.velocity, tuple) else bool(self.velocity)

    @property
    def parameters(self) -> dict[str, Any]:
        """Those of a bed's law."""
        ours = ("type", *SIDE_KEYS["bed"])
        return {key: value for key, value in self if key not in ours and value is not None}

    @model_validator(mode="before")
    @classmethod
    def _bare_type(cls, side: Any) -> Any:
        return side if isinstance(side, dict | Side) else {"type": side}

    @model_validator(mode="after")
    def _keys_of_its_type(self) -> Self:
        for key, value in self:
            if isinstance(value, float) and not math.isfinite(value):
                raise Invalid(key, f"must be a finite number, not {value}")
            if (
                value is None
                or self.type == "bed"
                or key in ("type", *SIDE_KEYS.get(self.type, ()))
            ):
                continue
            if key not in Side.model_fields:
                raise Invalid(key, f"unknown key. {nearest(key, Side.model_fields)}")
            owner = next(name for name, keys in SIDE_KEYS.items() if key in keys)
            raise Invalid(key, f'needs type = "{owner}", but this side is "{self.type}"')
        keys, what, example = NEEDS.get(self.type, ((), "", ""))
        if len(self.given(*keys)) < len(keys):
            raise ValueError(f'needs {what}, as in {{ type = "{self.type}", {example} }}')
        return self
