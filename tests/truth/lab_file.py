"""Writes the range's file of docs/transform.md. From the folder tests, run: python -m truth.lab_file

It is a simulated horn as a waveguide probe reads it, on a range with drift, backlash and two lost readings.
"""

from pathlib import Path

import numpy as np

from truth import antennas
from truth.ranges import Range

PATH = Path(__file__).parents[2] / "data" / "range_export.txt"
HORN = antennas.horn(width=3.0, height=2.25, flare=6.0)
RANGE = Range(points=25, tied=True, drift_deg=8, drift_db=0.2, backlash=0.02, dropouts=2, seed=1)
#: The largest reading, as an analyser might show it.
PEAK_DB = -24.0
HEADER = """\
Planar range export (simulated by nf2ff's tests)
AUT: horn H-10, serial 007
Probe: open WR-90, 90 mm from the mouth
Source: CW at 10 GHz

Time (s)\tX (mm)\tY (mm)\tEx Amp (dB)\tEx Phase (deg)\tEy Amp (dB)\tEy Phase (deg)"""


def write(path):
    samples = RANGE.measure(antennas.Probed(HORN, antennas.magnetic_guide()))
    columns = [samples["time"], 1e3 * samples["x"], 1e3 * samples["y"]]
    for name in ("ex", "ey"):
        level_db = 20 * np.log10(np.abs(samples[name]) / np.abs(samples["ey"]).max())
        columns += [PEAK_DB + level_db, np.angle(samples[name], deg=True)]
    formats = ["%.1f", "%.2f", "%.2f", "%.2f", "%.1f", "%.2f", "%.1f"]
    np.savetxt(path, np.column_stack(columns), formats, delimiter="\t", header=HEADER, comments="")


if __name__ == "__main__":
    write(PATH)
