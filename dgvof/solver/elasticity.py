"""The stress that elastic soil keeps from one step to the next."""

from collections.abc import Callable
from functools import partial

import numpy as np
import ufl
from ufl.algorithms import expand_derivatives
from ufl.classes import Zero
from ufl.core.expr import Expr

from dgvof.case import Body, Case
from dgvof.forms import elasticity as forms
from dgvof.forms import momentum
from dgvof.forms.conditions import Conditions, Material
from dgvof.forms.consolidation import ATMOSPHERE
from dgvof.forms.elasticity import Arrival, Start
from dgvof.forms.momentum import Flow, Frozen
from dgvof.forms.soils import Strata
from dgvof.forms.viscosity import LEAST_RATE, Solved, Strength, Trial, shear_rate
from dgvof.fv import derived
from dgvof.fv.assembly import Pointwise
from dgvof.fv.fields import Constant, Field
from dgvof.fv.region import Region
from dgvof.law.storage import OVER_SHEAR_MODULUS, storage_modulus
from dgvof.solver.loads import strips_of
from dgvof.solver.memory import Memories
from dgvof.solver.parts import Attempt, Part, Previous
from dgvof.solver.sides import Sides
from dgvof.solver.state import State
from dgvof.solver.stress import means

#: Of the search for the plastic rate. The error is about squared in each.
RETURN_ITERATIONS = 4
#: The m of an elastic soil, which needs no regularization.
NO_CREEP = 1e30
#: Where cracks can open, rigid soil has a shear modulus of this many times the greatest stress.
AS_IF_RIGID = 500


def moduli_of(case: Case, region: Region, sides: Sides, first_depth: float) -> np.ndarray:
    """Of each soil; infinite if it is rigid. Two kinds of soil cannot be.

    One that draws water swells elastically. And Newton's method finds no crack in rigid soil.
    """
    soils = [body.soil for body in case.bodies]
    tensile = [t for soil in soils if (t := soil.mechanics.tensile_strength) is not None]
    weight = max(soil.density for soil in soils) * case.gravity_strength * first_depth
    load = max([sides.greatest_pressure, *(max(strip.pressure) for strip in strips_of(case))])
    rigid = AS_IF_RIGID * (weight + load + max(tensile) or ATMOSPHERE) if tensile else np.inf

    def lacking(body: Body) -> float:
        if body.draws_water:
            return storage_modulus(case, body, region.comm) / OVER_SHEAR_MODULUS
        return rigid

    return np.array([body.soil.mechanics.shear_modulus or lacking(body) for body in case.bodies])


def regularizations_of(case: Case, region: Region, moduli: np.ndarray) -> Constant:
    given = [body.soil.regularization for body in case.bodies]
    return region.constant(np.where(moduli < np.inf, NO_CREEP, given))


def compliance_of(region: Region, strata: Strata, moduli: np.ndarray) -> Field:
    """1 / G on the faces. Soils add up in series."""
    each = region.constant(1 / moduli)
    return derived.across_faces(region, lambda face: strata.mean_on(face, each))


def frequency_of(
    region: Region, strata: Strata, moduli: np.ndarray, first_depth: float
) -> Constant:
    """In rad/s, of a layer of the softest soil that is as deep as the ground is at t = 0."""
    speed = np.sqrt(moduli / strata.densities.value).min()
    return region.constant(np.pi / 2 * speed / (first_depth or region.grid.least_size))


def arrival_of(
    region: Region,
    fraction: Field,
    elastic_stress: Field,
    memories: Memories,
    drop_borne: Field,
    bearing: Field,
    previous: Previous,
    old_velocity: Field,
    dt: Constant,
) -> Arrival:
    gradient = memories["elastic_stress"].gradient_of("elastic_stress")
    given = (
        fraction,
        previous.of(fraction),
        elastic_stress,
        gradient,
        drop_borne,
        bearing,
        dt * old_velocity,
    )
    return derived.across_faces(region, lambda face: forms.arrival(face, *given))


def start_of(
    arrival: Arrival,
    stress_detail: Field,
    stress_owed: Field,
    conditions: Conditions,
    resisting_share: Field,
) -> Start:
    return forms.start(arrival, stress_detail, stress_owed, conditions, resisting_share)


def trial_of(
    region: Region,
    start: Start,
    conditions: Conditions,
    compliance: Field,
    elastic_step: Expr,
    lag: Expr,
) -> Trial:
    return derived.on_faces(region, forms.trial(start, conditions, compliance, elastic_step, lag))


def plastic_rate_of(
    region: Region, face_strength: Callable[[Expr], Strength], strain_rate: Field, trial: Trial
) -> Expr:
    """The rate that the law sees: searched for on each face, if the law reads it."""
    rate, first = region.on_faces(), region.on_faces()
    tau = face_strength(rate)
    if isinstance(expand_derivatives(tau.by_rate), Zero):
        return shear_rate(strain_rate + trial.rate)
    at_rest = face_strength(region.constant(LEAST_RATE))
    guess = forms.first_plastic_rate(at_rest, strain_rate, trial)
    step = Pointwise(region, rate, forms.next_plastic_rate(rate, tau, first, strain_rate, trial))
    derived.by(Pointwise(region, (first, rate), (guess, guess)), *[step] * RETURN_ITERATIONS)
    return rate


class Rotation(Part):
    """Turns the stress with the soil."""

    title = "Elasticity"

    def __init__(
        self, region: Region, elastic_stress: Field, flow: Flow, previous: Previous, dt: Constant
    ) -> None:
        turned = forms.rotated(elastic_stress, previous.of(flow.gradient), dt)
        self._turn = Pointwise(region, elastic_stress, turned)

    def __call__(self, attempt: Attempt) -> None:
        self._turn()


class StressUpdate(Part):
    """Keeps the stress that the faces have reached, and hands its change to the cells."""

    title = "Elasticity"

    def __init__(
        self,
        region: Region,
        state: State,
        flow: Flow,
        frozen: Frozen,
        stiffness: Expr,
        arrival: Arrival,
        start: Start,
        trial: Trial,
        solved: Solved,
        material: Material,
        conditions: Conditions,
        compliance: Field,
        bearing: Field,
        lag: Expr,
    ) -> None:
        geometry, fields, share = region.geometry, state.fields, conditions.resisting
        self._region, self._numbers, self._fields = region, state.numbers, fields
        self._numbers.update(elastic_energy=0.0, elastic_gain=0.0)
        mu = forms.soil_viscosity(solved, material, geometry.boundary.bed)
        change = forms.increment(start, solved, mu, conditions)
        viscosities = derived.on_faces(region, ufl.as_vector([mu, trial.compliance * mu**2]))
        drags = derived.summed(
            region, viscosities, partial(momentum.drag, geometry, lambda f: f.own(viscosities))
        )
        (mean_change,) = means(region, bearing, (bearing * change,))
        kept = start.stress + change, lag * change, share
        # All is read before anything that it derives from is written.
        self._next = (
            *derived.on_faces(region, kept),
            derived.across_faces(
                region, lambda f: forms.next_drop(f, flow, frozen, stiffness, drags)
            ),
            derived.in_cells(region, forms.taken_up(fields["fraction"], mean_change)),
        )
        stress, owed = fields["stress_detail"], fields["stress_owed"]
        stored = partial(forms.energies, geometry, stress, owed, conditions, compliance)
        self._energies = derived.summed(region, ufl.zero(2), stored, shared=False)
        self._leave_detail = Pointwise(region, stress, forms.detail(stress, arrival, conditions))
        left = arrival.stress + share * stress - mu * solved.rate
        self._show_kept = Pointwise(region, solved.prestress, left)

    def resume(self) -> None:
        """The last velocity has already made its stress, and must not add to it again."""
        self._show_kept()

    def __call__(self, attempt: Attempt) -> None:
        region, fields = self._region, self._fields
        *on_faces, in_cells = [field.rows for field in self._next]
        names = "stress_detail", "stress_owed", "resisting_share", "drop_borne"
        for name, rows in zip(names, on_faces, strict=True):
            fields[name].set(rows.reshape(fields[name].edit().shape))
        fields["elastic_stress"].add(in_cells)
        energy, gain = region.total(*self._energies.rows[: region.owned].sum(axis=0))
        self._numbers.update(elastic_energy=energy, elastic_gain=gain)
        self._leave_detail()
