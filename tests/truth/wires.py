"""Yagis and helices in free space, solved by NEC-2. Each segment's current becomes a small dipole.

Lengths are in wavelengths, and NEC-2 works at a wavelength of one metre.
"""

from itertools import pairwise

import numpy as np
from PyNEC import nec_context

from truth.antennas import Antenna, lattice
from truth.nec import NEC_LIGHT_SPEED

IMPEDANCE = 376.73
RADIUS = 0.003
LONGEST_SEGMENT = 0.05
#: A boom and its fittings, so that a single Yagi has a thickness to state.
CLEARANCE = 0.05


class Wires:
    """Straight wires, joined where their ends meet. Those whose index is in `fed` have one volt at their middle."""

    def __init__(self, ends, fed):
        self.ends, self.fed = np.array(ends, float), fed
        lengths = np.linalg.norm(self.ends[:, 1] - self.ends[:, 0], axis=1)
        # An odd count, so that there is a middle segment.
        self.counts = [int(count) | 1 for count in np.ceil(lengths / LONGEST_SEGMENT)]

    def context(self):
        """NEC-2, excited and ready to solve."""
        context = nec_context()
        for tag, (ends, count) in enumerate(zip(self.ends, self.counts, strict=True), start=1):
            context.get_geometry().wire(tag, count, *ends.ravel(), RADIUS, 1.0, 1.0)
        context.geometry_complete(0)
        context.fr_card(0, 1, NEC_LIGHT_SPEED / 1e6, 0)
        for index in self.fed:
            context.ex_card(0, index + 1, self.counts[index] // 2 + 1, 0, 1.0, 0, 0, 0, 0, 0)
        return context

    def dipoles(self):
        """The solved antenna, where the wires are."""
        context = self.context()
        context.xq_card(0)
        currents = np.array(context.get_structure_currents(0).get_current())
        nodes = [np.linspace(*ends, count + 1) for ends, count in zip(self.ends, self.counts, strict=True)]
        centres = np.concatenate([(wire[1:] + wire[:-1]) / 2 for wire in nodes])
        segments = np.concatenate([np.diff(wire, axis=0) for wire in nodes])
        outline = self.ends.reshape(-1, 1, 3) + lattice(2, 2, 2 * CLEARANCE, 2 * CLEARANCE)
        return Antenna(centres, -0.5j * IMPEDANCE * currents[:, None] * segments, outline=outline.reshape(-1, 3))


def yagi_wires(elements=7, spacing=0.28, columns=1, rows=1, stacking=1.3):
    """Yagis with a reflector, a dipole along y and directors `spacing` apart, stacked `stacking` apart."""
    lengths = [0.49, 0.46, *np.linspace(0.425, 0.405, elements - 2)]
    heights = [-0.2, *spacing * np.arange(elements - 1)]
    ends = [
        [(x, y - length / 2, z), (x, y + length / 2, z)]
        for x, y, _ in lattice(columns, rows, stacking, stacking)
        for length, z in zip(lengths, heights, strict=True)
    ]
    return Wires(ends, fed=range(1, len(ends), elements))


def helix_wires(turns=7, circumference=1.0, pitch_deg=13.0, ground=0.9, hand="right"):
    """An axial-mode helix, fed from the hub of a wheel of wires that is `ground` across."""
    angle = np.linspace(0, turns, round(24 * turns) + 1) * 2 * np.pi
    radius, sense = circumference / (2 * np.pi), {"right": 1, "left": -1}[hand]
    rise = 0.08 + radius * angle * np.tan(np.radians(pitch_deg))
    coil = np.column_stack([radius * np.cos(angle), sense * radius * np.sin(angle), rise])
    hub, bearings = np.zeros(3), np.pi / 4 * (np.arange(9) + 0.5)
    outer = ground / 2 * np.column_stack([np.cos(bearings), np.sin(bearings), np.zeros(9)])
    inner = outer / 2
    spokes = [wire for tip in outer[:-1] for wire in pairwise([hub, tip / 2, tip])]
    return Wires([*pairwise([hub, *coil]), *spokes, *pairwise(inner), *pairwise(outer)], fed=[0])


def yagi(elements=7, spacing=0.28, columns=1, rows=1, stacking=1.3):
    """`yagi_wires`, solved, with the last director at z = 0."""
    return yagi_wires(elements, spacing, columns, rows, stacking).dipoles().placed()


def helix(turns=7, circumference=1.0, pitch_deg=13.0, ground=0.9, hand="right"):
    """`helix_wires`, solved, with the tip at z = 0."""
    return helix_wires(turns, circumference, pitch_deg, ground, hand).dipoles().placed()
