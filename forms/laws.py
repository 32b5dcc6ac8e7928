"""Yield laws: the shear strength τ_y (√J₂ at yield, in Pa) as a UFL expression of the state.

Angles are in degrees. Numbers arrive as Constants, so only `ufl` functions may be used on them.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import ufl
from ufl.core.expr import Expr

Scalar: TypeAlias = Expr | float
Match = Literal["paper", "shear_box", "compression", "extension"]

DEGREE = ufl.pi / 180
ROOT_3 = 3**0.5


@dataclass(frozen=True)
class State:
    """What a law may depend on, at one point of the soil. Its evolving variables are here too."""

    pressure: Expr  # effective, never negative
    shear_rate: Expr  # √(2 D:D), never quite zero
    strain_rate: Expr  # D = sym ∇v, 3 × 3 in any dimension
    plastic_strain: Expr  # ∫ shear_rate dt, carried with the soil
    density: Expr
    x: Expr
    pore_pressure: Scalar = 0.0  # the total pressure less the effective one
    time: Scalar = 0.0
    velocity: Expr = None
    signed_pressure: Expr = None  # the effective pressure, negative in tension
    variables: Mapping[str, Expr] = field(default_factory=dict)

    def __getattr__(self, name: str) -> Expr:
        if name not in vars(self).get("variables", ()):
            raise AttributeError(f"the state has no '{name}'", name=name, obj=self)
        return self.variables[name]

    def under(self, pressure: Expr) -> "State":
        return replace(self, pressure=pressure, signed_pressure=pressure)

    def holding(self, values: Mapping[str, Expr]) -> "State":
        """With these values of the evolving variables, among which is the plastic strain."""
        strain = values.get("plastic_strain", self.plastic_strain)
        return replace(self, plastic_strain=strain, variables=values)


Law: TypeAlias = Callable[[State], Expr]


def drucker_prager(
    state: State, *, friction_angle: Scalar, cohesion: Scalar = 0.0, match: Match = "paper"
) -> Expr:
    """τ_y = 3αp + k: a cone, fitted to Mohr-Coulomb's pyramid in the test that `match` names."""
    phi = friction_angle * DEGREE
    fit = {
        "paper": 3 / ufl.sqrt(9 + 12 * ufl.tan(phi) ** 2),
        "shear_box": 1,
        "compression": 2 * ROOT_3 * ufl.cos(phi) / (3 - ufl.sin(phi)),
        "extension": 2 * ROOT_3 * ufl.cos(phi) / (3 + ufl.sin(phi)),
    }[match]
    return fit * (state.pressure * ufl.tan(phi) + cohesion)


def mohr_coulomb(state: State, *, friction_angle: Scalar, cohesion: Scalar = 0.0) -> Expr:
    """τ_y = (p sin φ + C cos φ) / (cos θ − sin θ sin φ / √3), with θ = 0 in plane strain."""
    phi, theta = friction_angle * DEGREE, lode_angle(state)
    shape = ufl.cos(theta) - ufl.sin(theta) * ufl.sin(phi) / ROOT_3
    return (state.pressure * ufl.sin(phi) + cohesion * ufl.cos(phi)) / shape


def matsuoka_nakai(state: State, *, friction_angle: Scalar, cohesion: Scalar = 0.0) -> Expr:
    """I₁I₂/I₃ = 9 + 8 tan²φ, a smooth cone through Mohr-Coulomb's edges, solved for √J₂."""
    tan = ufl.tan(friction_angle * DEGREE)
    root = ufl.sqrt(3 + 4 * tan**2)
    lode = -tan * (9 + 8 * tan**2) / root**3 * ufl.sin(3 * lode_angle(state))
    return ROOT_3 * (state.pressure * tan + cohesion) / (root * ufl.cos(ufl.acos(lode) / 3))


def von_mises(state: State, *, cohesion: Scalar) -> Scalar:
    """τ_y = C: undrained clay, or with `min_viscosity` a Bingham fluid."""
    return cohesion


def herschel_bulkley(
    state: State, *, cohesion: Scalar, consistency: Scalar, flow_index: Scalar
) -> Expr:
    """τ_y = C + K γ̇ⁿ."""
    return cohesion + consistency * state.shear_rate**flow_index


def mu_i(
    state: State,
    *,
    mu_s: Scalar,
    delta_mu: Scalar,
    i0: Scalar,
    grain_diameter: Scalar,
    grain_density: Scalar,
    i_linear: Scalar = 1.0,
) -> Expr:
    """τ_y = μ(I) p, with μ = μ_s + Δμ I / (I₀ + I) and I = γ̇ d / √(p / ρ_grain).

    The flow is ill-posed where μ levels off, so above `i_linear` μ follows its tangent.
    """
    pressure = state.pressure + 1e-12  # keeps I finite at the surface
    inertial = state.shear_rate * grain_diameter * ufl.sqrt(grain_density / pressure)
    dense = ufl.min_value(inertial, i_linear)
    mu = mu_s + delta_mu * dense / (i0 + dense)
    slope = delta_mu * i0 / (i0 + i_linear) ** 2
    return (mu + slope * (inertial - dense)) * state.pressure


def mu_j(
    state: State, *, mu_s: Scalar, delta_mu: Scalar, j0: Scalar, fluid_viscosity: Scalar
) -> Expr:
    """τ_y = μ(J) p of grains in a liquid, with μ = μ_s + Δμ J / (J₀ + J) and J = η γ̇ / p."""
    viscous = fluid_viscosity * state.shear_rate
    return (mu_s + delta_mu * viscous / (j0 * state.pressure + viscous)) * state.pressure


def softening(
    state: State,
    *,
    friction_angle: Scalar,
    residual_friction_angle: Scalar,
    softening_strain: Scalar,
    cohesion: Scalar = 0.0,
    residual_cohesion: Scalar = 0.0,
    match: Match = "paper",
) -> Expr:
    """Drucker-Prager whose strength decays from peak to residual as exp(−γ_p / γ_s)."""
    peak = drucker_prager(state, friction_angle=friction_angle, cohesion=cohesion, match=match)
    residual = drucker_prager(
        state, friction_angle=residual_friction_angle, cohesion=residual_cohesion, match=match
    )
    return residual + (peak - residual) * ufl.exp(-state.plastic_strain / softening_strain)


def lode_angle(state: State) -> Expr:
    """θ in radians: π/6 in triaxial compression, −π/6 in extension, 0 in plane strain and at rest.

    The stress is parallel to D, so they share it. The discrete D has a small trace. Taking that
    out would give plane flow a third principal rate, so D stands for its own deviator.
    """
    rate = state.strain_rate
    j2 = ufl.inner(rate, rate) / 2 + 1e-40
    sine = -1.5 * ROOT_3 * ufl.det(rate) / (j2 * ufl.sqrt(j2))
    limit = 1 - 1e-14  # the slope of asin is infinite at ±1
    return ufl.asin(ufl.max_value(-limit, ufl.min_value(sine, limit))) / 3
