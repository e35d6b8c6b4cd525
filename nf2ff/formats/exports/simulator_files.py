"""The pattern for simulators: the cuts for GRASP, and a whole θ-φ sphere for CST, HFSS and FEKO.

It is zero behind the scan's plane.
"""

from typing import TextIO

import numpy as np

from nf2ff.analysis.frames import FramedPattern
from nf2ff.errors import Fault, InputError
from nf2ff.formats.exports.scaling import GAIN_UNIT, frame_remark, phase_remark, scale_remark
from nf2ff.model.sources import FREE_SPACE_OHMS
from nf2ff.result import FrequencyResult, Result
from nf2ff.result.entries import efficiency, radiated_power_w
from nf2ff.utils import limits

#: The default steps, of which the coarsest that resolves the pattern is taken. Each divides 90°.
STEPS_DEG = (2.0, 1.0, 0.5, 0.25, 0.2)
#: The default steps across the narrowest lobe. More would interpolate better, in a larger file.
STEPS_PER_LOBE = 3
#: The finest step that may be asked for.
LEAST_STEP_DEG = 0.01
#: How far 90° over the step may be from a whole number, by rounding.
DIVISION_TOLERANCE = 1e-6
#: The directivity that stands for no field at all in an .ffe file.
FEKO_ZERO_DB = -1000.0
#: CST has φ before θ. This order swaps the two, and so leads to its columns and back.
CST_COLUMN_ORDER = [1, 0, 2, 3, 4, 5]


class Sphere:
    """θ from 0° to 180° and φ from 0° to 360°, both ends included."""

    def __init__(self, result: Result, step_deg: float | None) -> None:
        step = _fine_enough(result) if step_deg is None else step_deg
        if not LEAST_STEP_DEG <= step <= 90 or abs(90 / step - round(90 / step)) > DIVISION_TOLERANCE:
            fault = Fault("sphere_step_deg", f"must divide 90° and be at least {LEAST_STEP_DEG}°")
            raise InputError(f"The sphere's step {fault.reason}, but is {step:g}°.", invalid=[fault])
        self.theta = np.linspace(0, 180, round(180 / step) + 1)
        self.phi = np.linspace(0, 360, round(360 / step) + 1)
        angles = self.theta.size * self.phi.size * len(result.frequencies)
        limits.require(angles, limits.OUTPUT_ANGLES, "output angles", "Ask for a coarser step on the sphere.")

    def rows(self, found: FrequencyResult, *, theta_fastest: bool) -> np.ndarray:
        """Columns θ, φ, then the real and imaginary parts of Eθ and Eφ."""
        grids = np.meshgrid(self.theta, self.phi, indexing="xy" if theta_fastest else "ij")
        theta, phi = (grid.ravel() for grid in grids)
        field = np.nan_to_num(np.column_stack(list(FramedPattern.of(found).far_field(theta, phi))))
        return np.column_stack([theta, phi, field.view(float)])


def _fine_enough(result: Result) -> float:
    """The default step in degrees. Sources that span D wavelengths radiate lobes of about 1/D radians."""
    widest_wavelengths = max(max(found.sources.extent) for found in result.frequencies)
    resolving = (step for step in STEPS_DEG if STEPS_PER_LOBE * np.radians(step) * widest_wavelengths <= 1)
    return next(resolving, STEPS_DEG[-1])


def write_grasp(result: Result, file: TextIO) -> None:
    """Polar cuts (ICUT 1) of two components (NCOMP 2), Eθ and Eφ (ICOMP 1)."""
    step = result.options.cuts.theta_step_deg
    for found in result.frequencies:
        for cut in found.cuts:
            # Readers find a cut's header by its seven words, so the title must have another count.
            file.write(f"Field data in cuts, {found.frequency_hz / 1e9:.9g} GHz{scale_remark(result)}\n")
            file.write(f"{cut.theta_deg[0]:18.10E}{step:18.10E} {len(cut.theta_deg)}{cut.phi_deg:18.10E} 1 1 2\n")
            np.savetxt(file, np.nan_to_num(np.column_stack([cut.e_theta, cut.e_phi]).view(float)), "%17.10E")


def write_cst(result: Result, file: TextIO, sphere: Sphere) -> None:
    file.write(f"// CST Farfield Source File{phase_remark(result)}{frame_remark(result)}\n\n")
    file.write("// Version:\n3.0\n\n// Data Type\nFarfield\n\n")
    file.write(f"// #Frequencies\n{len(result.frequencies)}\n\n")
    for label, vector in (("Position", (0, 0, 0)), ("zAxis", (0, 0, 1)), ("xAxis", (1, 0, 0))):
        file.write(f"// {label}\n{' '.join(f'{value:e}' for value in vector)}\n\n")
    file.write("// Radiated/Accepted/Stimulated Power , Frequency\n")
    for found in result.frequencies:
        power = radiated_power_w(found)
        # Only a gain shows the losses. It cannot part them from the mismatch, so all are put down to that.
        stimulated = power / efficiency(found) if result.field_unit == GAIN_UNIT else power
        file.write(f"{power:e}\n{power:e}\n{stimulated:e}\n{found.frequency_hz:.9e}\n\n")
    for found in result.frequencies:
        file.write(f"\n// >> Total #phi samples, total #theta samples\n{sphere.phi.size} {sphere.theta.size}\n\n")
        file.write("// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\n")
        rows = sphere.rows(found, theta_fastest=True)
        np.savetxt(file, rows[:, CST_COLUMN_ORDER], ["%8.3f"] * 2 + ["%16.8e"] * 4)


def write_hfss(result: Result, file: TextIO, sphere: Sphere) -> None:
    file.write(f"0 180 {sphere.theta.size}\n0 360 {sphere.phi.size}\nFrequencies {len(result.frequencies)}\n")
    for found in result.frequencies:
        file.write(f"Frequency {found.frequency_hz:.15e}\n")
        np.savetxt(file, sphere.rows(found, theta_fastest=False)[:, 2:], "%.9e")


def write_feko(result: Result, file: TextIO, sphere: Sphere) -> None:
    file.write(f"##File Type: Far field\n##File Format: 6\n##Source: nf2ff{scale_remark(result)}\n")
    names = ["Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)"]
    names += [f"Directivity({part})" for part in ("Theta", "Phi", "Total")]
    for found in result.frequencies:
        file.write(
            "\n#Configuration Name: StandardConfiguration1\n#Request Name: FarField1\n"
            f"#Frequency: {found.frequency_hz:.8E}\n#Coordinate System: Spherical\n"
            f"#No. of Theta Samples: {sphere.theta.size}\n#No. of Phi Samples: {sphere.phi.size}\n"
            "#Result Type: Directivity\n#No. of Header Lines: 1\n"
        )
        file.write("# " + " ".join(f'"{name}"' for name in names) + "\n")
        rows = sphere.rows(found, theta_fastest=True)
        intensities = (rows[:, 2::2] ** 2 + rows[:, 3::2] ** 2) / (2 * FREE_SPACE_OHMS)
        partial_directivities = 4 * np.pi * intensities / radiated_power_w(found)
        directivities = np.column_stack([partial_directivities, partial_directivities.sum(axis=1)])
        with np.errstate(divide="ignore"):
            decibels = np.maximum(10 * np.log10(directivities), FEKO_ZERO_DB)
        np.savetxt(file, np.hstack([rows, decibels]), "%17.8E")
