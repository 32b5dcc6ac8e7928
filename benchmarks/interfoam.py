"""A dgvof case of Bingham fluid in a box, run by OpenFOAM's interFoam."""

import os
import re
import shutil
import tempfile
from pathlib import Path

import numpy as np
from probe import timed

from dgvof import Case

CLASSES = {
    "U": "volVectorField",
    "alpha.soil": "volScalarField",
    "p_rgh": "volScalarField",
    "g": "uniformDimensionedVectorField",
}
SCHEMES = """
ddtSchemes { default Euler; }
gradSchemes { default Gauss linear; }
divSchemes {
    default Gauss linear;
    div(rhoPhi,U) Gauss linearUpwind grad(U);
    div(phi,alpha) Gauss vanLeer;
}
laplacianSchemes { default Gauss linear orthogonal; }
interpolationSchemes { default linear; }
snGradSchemes { default orthogonal; }
"""
# Without the momentum predictor the block travels a third less.
SOLUTION = """
PIMPLE { momentumPredictor yes; nOuterCorrectors 1; nCorrectors 3; nNonOrthogonalCorrectors 0; }
solvers {
    "U.*" { solver PBiCGStab; preconditioner DILU; tolerance 1e-6; relTol 0.01; }
    p_rgh { solver PCG; preconditioner DIC; tolerance 1e-7; relTol 0.05; }
    p_rghFinal { $p_rgh; relTol 0; }
    "pcorr.*" { $p_rghFinal; tolerance 1e-5; }
    "alpha.soil.*" {
        solver smoothSolver; smoother symGaussSeidel; tolerance 1e-8; relTol 0;
        cAlpha 1; nAlphaCorr 2; nAlphaSubCycles 1; MULESCorr yes; nLimiterIter 5;
    }
}
"""


def is_installed() -> bool:
    return shutil.which("interFoam") is not None


def run(case: Case, step: float) -> dict[str, float]:
    """The figures of interFoam's process alone, without meshing, at this largest Δt."""
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ}  # Debian's place
    with tempfile.TemporaryDirectory() as name, Path(name, "log").open("w") as log:
        for file, text in _files(case, step).items():
            path = Path(name, file)
            kind = CLASSES.get(path.name, "dictionary")
            header = f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}"
            path.parent.mkdir(exist_ok=True)
            path.write_text(f"{header}\n{text}\n")
        for program in ("blockMesh", "setFields", "interFoam"):
            figures = timed([program], cwd=name, env=environment | {"PWD": name}, stdout=log)
        steps = len(re.findall("^Time = ", Path(log.name).read_text(), re.MULTILINE))
        final = Path(name, f"{case.time.end:g}", "alpha.soil").read_text()
    values = final.partition("List<scalar>")[2].partition("(")[2].partition(")")[0].split()
    (columns, rows), length = case.mesh.cells, case.mesh.size[0]
    depths = np.array(values, dtype=float).reshape(rows, columns).sum(axis=0)
    centroid = np.average((np.arange(columns) + 0.5) * length / columns, weights=depths)
    return figures | {"steps": steps, "centroid": centroid}


def _files(case: Case, step: float) -> dict[str, str]:
    """The left side and the bottom are walls, and the others are open."""
    (length, height), (columns, rows) = case.mesh.size, case.mesh.cells
    soil, air, (right, top) = case.soil, case.ambient, case.initial.box[1]
    strength, viscosity = soil.parameters["cohesion"], soil.min_viscosity
    stiffest = viscosity + soil.regularization * strength
    outline = [(0, 0), (length, 0), (length, height), (0, height)]
    corners = " ".join(f"({x} {y} {z})" for z in (0, 1) for x, y in outline)

    def field(units: str, zero: str, walls: str, opening: str) -> str:
        return f"""dimensions [{units} 0 0 0 0]; internalField uniform {zero};
            boundaryField {{
                walls {{ type {walls}; value uniform {zero}; }}
                open {{ type {opening}; value uniform {zero}; }}
                defaultFaces {{ type empty; }}
            }}"""

    return {
        "0/U": field("0 1 -1", "(0 0 0)", "noSlip", "pressureInletOutletVelocity"),
        "0/p_rgh": field("1 -1 -2", "0", "fixedFluxPressure", "totalPressure; p0 uniform 0"),
        "0/alpha.soil": field("0 0 0", "0", "zeroGradient", "inletOutlet; inletValue uniform 0"),
        "constant/g": f"dimensions [0 1 -2 0 0 0 0]; value (0 {case.gravity[1]} 0);",
        "constant/turbulenceProperties": "simulationType laminar;",
        "constant/transportProperties": f"""phases (soil air); sigma 0;
            air {{ transportModel Newtonian; rho {air.density}; nu {air.viscosity / air.density}; }}
            soil {{
                transportModel HerschelBulkley; rho {soil.density};
                HerschelBulkleyCoeffs {{
                    n 1; k {viscosity / soil.density};
                    tau0 {strength / soil.density}; nu0 {stiffest / soil.density};
                }}
            }}""",
        "system/blockMeshDict": f"""vertices ({corners});
            blocks (hex (0 1 2 3 4 5 6 7) ({columns} {rows} 1) simpleGrading (1 1 1));
            boundary (
                walls {{ type wall; faces ((0 4 7 3) (0 1 5 4)); }}
                open {{ type patch; faces ((3 7 6 2) (1 2 6 5)); }}
            );""",
        "system/setFieldsDict": f"""defaultFieldValues (volScalarFieldValue alpha.soil 0);
            regions (boxToCell {{
                box (0 0 0) ({right} {top} 1); fieldValues (volScalarFieldValue alpha.soil 1);
            }});""",
        "system/controlDict": f"""startFrom startTime; startTime 0; stopAt endTime;
            endTime {case.time.end}; writeControl adjustableRunTime; writeInterval 0.5;
            deltaT {step}; maxDeltaT {step}; adjustTimeStep yes; maxCo 0.5; maxAlphaCo 0.5;
            writePrecision 8; runTimeModifiable no;""",
        "system/fvSchemes": SCHEMES,
        "system/fvSolution": SOLUTION,
    }
