"""Strain one point of a case's soil at a steady rate, and write its stress path and a plot."""

import argparse
import math
from pathlib import Path

import numpy as np
from mpi4py import MPI

from dgvof.case import Case, units
from dgvof.cli.arguments import add_case_arguments, case_from
from dgvof.cli.failures import FINISHED
from dgvof.errors import InputError
from dgvof.law import load_law
from dgvof.law.element import PATHS, Element
from dgvof.law.storage import storage_modulus
from dgvof.law.trial import middle_of
from dgvof.results.files import csv_text, write_atomically, writing
from dgvof.runtime.parallel import on_root
from dgvof.runtime.wording import nearest, plain_name, shown

TABLE, PICTURE = "element.csv", "element.png"
UNITS = {"pressure": "Pa", "strain": "dimensionless", "rate": "1/s"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_case_arguments(parser)
    add = parser.add_argument
    add("--path", type=plain_name, choices=list(PATHS), required=True, help="the kind of test")
    add("--pressure", metavar="P", required=True, help='the confining one, in Pa or as "100 kPa"')
    add("--strain", metavar="E", required=True, help='of shear, or the shortening: 0.1 or "10 %%"')
    add("--rate", metavar="R", default="1", help="of that strain, in 1/s (default: 1)")
    add("--undrained", action="store_true", help="let no water leave the pores")
    add("--soil", metavar="NAME", help="which of several soils (default: the first)")
    add("--out", metavar="DIR", type=Path, help="the folder (default: results/<case>-element)")


def main(args: argparse.Namespace, comm: MPI.Comm) -> int:
    on_root(comm, _test, case_from(args, comm), args)
    return FINISHED


def _test(case: Case, args: argparse.Namespace) -> None:
    pressure, strain, rate = (_number(key, getattr(args, key)) for key in UNITS)
    bodies = {body.name: body for body in case.bodies}
    if args.soil not in (None, *bodies):
        raise InputError(
            f"--soil: {case.source} has no '{args.soil}'. {nearest(args.soil, bodies)}"
        )
    body = bodies[args.soil] if args.soil else case.bodies[0]
    law, x = load_law(case, body), middle_of(case, body)
    x = np.zeros(max([2, *case.dimensions.values()])) if x is None else x
    storage = (storage_modulus(case, body) if law.dilatancy else 0) if args.undrained else None
    element = Element(law, body.soil, x, PATHS[args.path], pressure, rate, strain, storage)
    table, folder = element.table(), args.out or Path("results", f"{case.name}-element")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    write_atomically(
        folder / TABLE, csv_text([list(table), *np.transpose([*table.values()]).tolist()])
    )
    kind = "undrained " * args.undrained + args.path
    title = f"{body.name}, {kind} from {units.with_unit('pressure', pressure)}"
    _draw(table, title, folder / PICTURE)
    stress = table["shear_stress"]
    peak, last = (units.with_unit("pressure", each) for each in (stress.max(), stress[-1]))
    print(f"{title}: √J₂ is at most {peak}, and {last} at the end.")
    print(f"{TABLE} and {PICTURE} are in {shown(folder)}", flush=True)


def _number(key: str, text: str) -> float:
    try:
        value = units.number(text, UNITS[key])
    except ValueError as error:
        raise InputError(f'--{key}: "{text}" {error}.') from None
    if not (0 < value < math.inf or (key == "pressure" and value == 0)):
        raise InputError(
            f"--{key}: must be {'at least' if key == 'pressure' else 'above'} 0, not {text}."
        )
    return value


def _draw(table: dict[str, np.ndarray], title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    from dgvof.pictures.figures import plain_text, save_figure

    labels = {"shear_stress": "√J₂ (Pa)", "pressure": "effective pressure (Pa)"}
    labels["pore_pressure"] = "pore pressure (Pa)"
    others = [name for name in list(table)[3:] if name != "plastic_strain" and table[name].any()]
    pairs = [
        ("strain", "shear_stress"),
        ("pressure", "shear_stress"),
        *(("strain", y) for y in others),
    ]
    with plain_text():
        figure = Figure(figsize=(4.2 * len(pairs), 3.6), layout="constrained")
        figure.suptitle(title)
        for axes, (x, y) in zip(figure.subplots(1, len(pairs)), pairs, strict=True):
            axes.update_datalim([(0, 0)])
            axes.plot(table[x], table[y], color="black")
            axes.set(xlabel=labels.get(x, x), ylabel=labels.get(y, y))
            axes.locator_params(axis="x", nbins=5)
            axes.grid(alpha=0.3)
        save_figure(figure, path)
