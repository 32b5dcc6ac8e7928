"""A picture of a law: its strength against what it depends on."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dgvof.law.evaluation import COMPRESSION, SIMPLE_SHEAR
from dgvof.law.loading import Law
from dgvof.law.trial import sample

FLOWS = {
    "plane shear": (SIMPLE_SHEAR, "-"),
    "triaxial compression": (COMPRESSION, "--"),
    "triaxial extension": (-COMPRESSION, ":"),
}
AXES = {
    "pressure": ("pressure", " Pa"),
    "shear_rate": ("shear rate", " s⁻¹"),
    "plastic_strain": ("plastic strain", ""),
}


@dataclass(frozen=True)
class Sweep:
    """The strength as one quantity of the state varies, for each flow that makes a difference."""

    varied: str
    values: np.ndarray
    held: dict[str, float]
    strengths: dict[str, np.ndarray]

    def fault(self) -> str | None:
        """Where the strength first is negative or not finite, in words."""
        for flow, strength in self.strengths.items():
            for index in np.flatnonzero(~np.isfinite(strength) | (strength < 0)):
                state = _describe({self.varied: self.values[index], **self.held})
                return f"the strength is {strength[index]:.4g} Pa in {flow} at {state}"
        return None


def sweeps(law: Law, density: float, x: np.ndarray, pressure: float) -> list[Sweep]:
    """The law up to twice `pressure`, over all shear rates and, if it matters, plastic strain."""
    typical = {"pressure": pressure, "shear_rate": 1.0, "plastic_strain": 0.0}
    ranges = {
        "pressure": np.linspace(0, 2 * pressure, 200),
        "shear_rate": np.geomspace(1e-4, 1e3, 200),
        "plastic_strain": np.linspace(0, 2, 200),
    }
    found = []
    for varied, values in ranges.items():
        held = {name: value for name, value in typical.items() if name != varied}
        strengths: dict[str, np.ndarray] = {}
        for flow, (direction, _) in FLOWS.items():
            samples = sample(law, x, direction, density=density, **held, **{varied: values})
            if samples is None:
                return []
            if not any(np.allclose(samples.strength, other) for other in strengths.values()):
                strengths[flow] = samples.strength
        if varied != "plastic_strain" or any(np.ptp(each) != 0 for each in strengths.values()):
            found.append(Sweep(varied, values, held, strengths))
    return found


def draw(panels: list[Sweep], title: str, path: Path) -> None:
    """Save the sweeps side by side."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6 * len(panels), 3.8), layout="constrained")
    figure.suptitle(title, wrap=True, parse_math=False)
    for axes, sweep in zip(figure.subplots(1, len(panels)), panels, strict=True):
        for flow, strength in sweep.strengths.items():
            axes.plot(sweep.values, strength, FLOWS[flow][1], label=flow)
        name, unit = AXES[sweep.varied]
        axes.set_xlabel(f"{name} ({unit.strip()})" if unit else name)
        axes.set_xscale("log" if sweep.varied == "shear_rate" else "linear")
        axes.set_ylabel("shear strength (Pa)")
        axes.set_title(f"at {_describe(sweep.held)}", fontsize="medium")
        axes.axhline(0, color="black", linewidth=0.6)
        axes.locator_params(axis="x", **({} if sweep.varied == "shear_rate" else {"nbins": 5}))
        axes.grid(alpha=0.3)
        if len(sweep.strengths) > 1:
            axes.legend()
    figure.savefig(path, dpi=130)


def _describe(state: dict[str, float]) -> str:
    return ", ".join(f"{AXES[key][0]} {value:.5g}{AXES[key][1]}" for key, value in state.items())
