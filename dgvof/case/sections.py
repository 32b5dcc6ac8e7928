"""The tables of a case file. Units are SI, and angles are in degrees."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from dgvof.case import values
from dgvof.case.law_names import checked_law
from dgvof.case.values import Count, File, Flag, Invalid, NotNegative, Positive, Section

CELL_TYPES = {2: ("quadrilateral", "triangle"), 3: ("hexahedron", "tetrahedron")}
# The keys that may accompany each source of a mesh.
MESH_KEYS = {
    "size": ("cells", "cell_type"),
    "file": ("scale",),
    "terrain": ("cells", "cell_type", "scale", "crop", "height"),
}
SHAPES = ("box", "polygon", "surface", "region")
MOST_OUTPUTS = 100_000


class Mesh(Section):
    """A box, a Gmsh file, or a layer over terrain."""

    size: values.Lengths | None = None
    cells: values.Counts | None = None
    cell_type: Literal["quadrilateral", "triangle", "hexahedron", "tetrahedron"] | None = None
    file: File | None = None
    scale: Positive = 1.0
    terrain: File | None = None
    crop: values.Window | None = None
    height: Positive | None = None
    axisymmetric: Flag = False

    @model_validator(mode="before")
    @classmethod
    def _default_cell_type(cls, table: Any) -> Any:
        if isinstance(table, dict) and isinstance(table.get("cells"), list):
            return {"cell_type": CELL_TYPES.get(len(table["cells"]), (None,))[0]} | table
        return table

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        source = self.exactly_one(*MESH_KEYS)
        scaled = [] if self.scale == 1 else ["scale"]
        for key in self.given("cells", "cell_type", "crop", "height") + scaled:
            if key not in MESH_KEYS[source]:
                raise Invalid(key, f"has no meaning beside mesh.{source}")
        if source == "file":
            return self
        if self.cells is None:
            raise Invalid("cells", f"is missing; mesh.{source} needs [nx, ny] or [nx, ny, nz]")
        fitting = CELL_TYPES[len(self.cells)]
        if self.cell_type not in fitting:
            raise Invalid("cell_type", f"a {len(self.cells)}-D mesh takes {' or '.join(fitting)}")
        return self


class Soil(Section):
    """The granular material. Keys that are not listed here are the parameters of its law."""

    model_config = ConfigDict(extra="allow")

    density: Positive
    law: Any = "drucker_prager"  # a built-in's name, "/path/file.py:function", or a function
    regularization: Positive = 1e5
    min_viscosity: Positive = 1e-3

    _check_law = field_validator("law")(checked_law)

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @model_validator(mode="after")
    def _finite_parameters(self) -> Self:
        for key, value in self.parameters.items():
            if isinstance(value, float) and not math.isfinite(value):
                raise Invalid(key, f"must be a finite number, not {value}")
        return self


class Ambient(Section):
    """The fluid round the soil; air unless told otherwise."""

    density: Positive = 1.2
    viscosity: Positive = 1.8e-5


class Initial(Section):
    """Where the soil is at t = 0."""

    box: values.Box | None = None
    polygon: values.Polygon | None = None
    surface: File | None = None
    region: str | Count | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        self.exactly_one(*SHAPES)
        return self


class Side(Section):
    """The condition on one named part of the boundary."""

    type: Literal["wall", "slip", "open", "coulomb", "periodic"] = "wall"
    velocity: values.Vector | None = None
    friction_angle: Annotated[NotNegative, Field(lt=90)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_type(cls, side: Any) -> Any:
        return side if isinstance(side, dict | Side) else {"type": side}

    @model_validator(mode="after")
    def _keys_of_its_type(self) -> Self:
        for key, owner in (("velocity", "wall"), ("friction_angle", "coulomb")):
            if self.given(key) and self.type != owner:
                raise Invalid(key, f'needs type = "{owner}", but this side is "{self.type}"')
        if self.type == "coulomb" and self.friction_angle is None:
            raise ValueError('needs its angle, as in { type = "coulomb", friction_angle = 20 }')
        return self


class Time(Section):
    """How long to run, when to write results, and how to choose Δt."""

    end: Positive
    outputs: tuple[NotNegative, ...] | None = None
    every: Positive | None = None
    courant: Annotated[Positive, Field(le=1)] = 0.5
    step: Positive | None = None

    @model_validator(mode="after")
    def _no_contradiction(self) -> Self:
        if self.every is not None:
            self.exactly_one("outputs", "every")
            if self.end / self.every > MOST_OUTPUTS:
                raise Invalid("every", f"would write more than {MOST_OUTPUTS:,} outputs")
        if self.step is not None and "courant" in self.model_fields_set:
            raise Invalid("step", "contradicts courant: Δt is either fixed or adaptive")
        return self

    def output_times(self) -> list[float]:
        """The times at which results are written, in order, from 0 to `end`."""
        wanted = list(self.outputs or ())
        if self.every is not None:
            # Rounded, so that 3 × 0.1 is written as 0.3.
            count = math.ceil(self.end / self.every)
            wanted = [float(f"{index * self.every:.12g}") for index in range(count)]
        # A time within round-off of the end would force a vanishing last step.
        return [0.0, *sorted({t for t in wanted if 0 < t < self.end * (1 - 1e-9)}), self.end]


class Numerics(Section):
    """The scheme and its solvers."""

    scheme: Literal["newton", "simple"] = "newton"
    transport: Literal["geometric", "quick"] = "geometric"
    arctan: values.Pair | None = None
    tolerance: Annotated[Positive, Field(lt=1)] = 3e-3
    max_iterations: Count = 25
    coupling: Literal["auto", "soil", "all"] = "auto"
    startup_density: Positive | None = None
    petsc: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _steep_weight(self) -> Self:
        if self.arctan is not None and self.arctan[1] <= 0:
            raise Invalid("arctan", "is [M, N], and the steepness N must be positive")
        return self

    @model_validator(mode="after")
    def _keys_of_its_scheme(self) -> Self:
        if self.startup_density is not None and self.scheme != "simple":
            raise Invalid("startup_density", 'needs scheme = "simple"; "newton" starts without it')
        if self.coupling != "auto" and self.scheme != "newton":
            raise Invalid("coupling", 'needs scheme = "newton"; "simple" couples nothing')
        return self

    @field_validator("petsc")
    @classmethod
    def _plain_options(cls, options: dict[str, Any]) -> dict[str, Any]:
        for name, value in options.items():
            if not isinstance(value, str | int | float):
                raise Invalid(name, "must be a word in quotes, a number, true or false")
        return {name.lstrip("-"): value for name, value in options.items()}


class Output(Section):
    """What is written besides the tables."""

    plots: Flag = True
    fields: Flag = True
    checkpoint_minutes: Positive = 10.0
