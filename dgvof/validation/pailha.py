"""A submerged layer that is suddenly tilted, by Pailha, Nicolas and Pouliquen (2008)."""

from typing import TYPE_CHECKING

import numpy as np
import ufl
from ufl.core.expr import Expr

from dgvof.case import Case
from dgvof.forms.laws import State
from dgvof.validation.beads import SOURCE, beads
from dgvof.validation.topic import Check, Data, Evidence, Topic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SPEED, PRESSURE = "pailha2008/surface_velocity.csv", "pailha2008/pore_pressure.csv"
PACKINGS = 0.562, 0.568, 0.578, 0.584, 0.592
LIQUID = {"density": 1041, "viscosity": 0.096}
DEPTH, DIAMETER, SLOPE = 4.9e-3, 0.16e-3, np.radians(25)
#: Fitted to the five extremes of the pore pressure. The modulus hardly changes them.
FITTED, MODULUS = {"factor": 3.3, "critical_packing": 0.5866}, 2e3
#: In m/s: the layer has started once its surface is this fast.
STARTED = 0.1e-3


def towards_equilibrium(
    state: State, *, factor: Expr, critical_packing: Expr, fluid_viscosity: Expr
) -> Expr:
    """tan ψ = K (φ − φ_c / (1 + √J)): faster shear leaves a looser packing."""
    viscous_number = fluid_viscosity * state.shear_rate / (state.pressure + 1e-3)
    return factor * (state.packing - critical_packing / (1 + ufl.sqrt(viscous_number)))


def cases(quick: bool, data: Data) -> dict[str, Case]:
    layers, end = (6, 360) if quick else (10, 500)
    width = 2 * DEPTH / layers
    return {
        f"{packing}": Case(
            gravity=[9.81 * np.sin(SLOPE), -9.81 * np.cos(SLOPE)],
            mesh={"size": [width, 1.5 * DEPTH], "cells": [2, 3 * layers // 2]},
            soil=beads(packing, DIAMETER, LIQUID, MODULUS)
            | {"dilatancy": towards_equilibrium, "min_viscosity": LIQUID["viscosity"], **FITTED},
            ambient=LIQUID,
            initial={"box": [[0, 0], [width, DEPTH]]},
            boundary={"left": "periodic", "right": "periodic", "top": "open"},
            time={
                "end": end,
                "step": 0.4 if quick else 0.2,
                "outputs": [2, 4, 6, *range(10, end, 10)],
            },
        )
        for packing in PACKINGS
    }


def judge(evidence: Evidence, figure: "Figure") -> list[Check]:
    figure.set_size_inches(10, 3.8)
    of_speed, of_pressure = figure.subplots(1, 2)
    tables, checks = [evidence.data.table(name, 3) for name in (SPEED, PRESSURE)], []
    for number, (packing, run) in enumerate(zip(PACKINGS, evidence.runs.values(), strict=True)):
        (t_u, u), (t_p, p) = (table[table[:, 0] == packing, 1:].T for table in tables)
        t, speed, bed = (
            run.history["t"],
            run.history["max_speed"],
            run.fields().centres[:, 1].argmin(),
        )
        pressure = np.array([run.fields(each)["pore_pressure"][bed] for each in run.times])
        found, measured = (each[abs(each).argmax()] for each in (pressure, p))
        bounds = min(measured / 1.5, measured * 1.5), max(measured / 1.5, measured * 1.5)
        name = f"packing {packing}"
        checks += [
            Check(f"{name}: extreme pore pressure", found, "Pa", f"{measured:.2g}", "", bounds)
        ]
        if (delay := _start(t_u, u / 1e3)) > 20:
            near = delay / 1.5, delay * 1.5
            checks += [Check(f"{name}: delay", _start(t, speed), "s", f"{delay:.0f}", "", near)]
        style = {"color": f"C{number}", "markersize": 3}
        of_speed.plot(t, 1e3 * speed, label=name, **style)
        of_speed.plot(t_u, u, "o", **style)
        of_pressure.plot(run.times, pressure, t_p, p, "o", **style)
    of_speed.set(xlabel="t (s)", ylabel="speed of the surface (mm/s)", xlim=(0, t[-1]))
    of_pressure.set(xlabel="t (s)", ylabel="pore pressure at the bed (Pa)", xlim=(0, t[-1]))
    of_speed.set_title("lines: dgvof; dots: measured", loc="left", fontsize="medium")
    of_speed.legend(frameon=False, fontsize="small")
    return checks


def _start(t: np.ndarray, speed: np.ndarray) -> float:
    """The last time at which the layer had not yet started."""
    return float(t[speed < STARTED].max(initial=0))


TOPIC = Topic(cases, judge, (SPEED, PRESSURE), f"{SOURCE}/ExperimentalDataPailha2008")
