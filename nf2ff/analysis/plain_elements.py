"""Checks of an array's fitted weights against a plain element, which is small and round about its axis.

The fit leaves the element's pattern free. Given wrong positions, it can make one element radiate as several do, and so
match the far field with weights that are far from true: often with every second element dead. A plain one cannot.
"""

import numpy as np
from scipy import spatial

from nf2ff.analysis.polarization import ludwig3
from nf2ff.model.directions import direction_deg
from nf2ff.model.sources import Sources
from nf2ff.utils.compiled import energy
from nf2ff.utils.decibels import field_db

#: The directions reach this θ. Further out, a real element's E- and H-planes differ too much.
WIDEST_DEG = 60.0
#: For each lobe of the array factor, along each axis.
DIRECTIONS_PER_LOBE = 1.5
#: The fewest along each axis, so that a small array still shows its element's pattern.
LEAST_DIRECTIONS = 31
#: Lobes of the array factor under this share of its peak power count for less, as the range's errors fill them.
LOBE_FLOOR = 0.01
#: Of the pattern's power. Simulated arrays leave up to 0.05 with the right positions, and from 0.1 with rows missing.
MOST_UNEXPLAINED = 0.1
#: Wrong positions kill whole rows, which are this share of a small array. A lone dead element is not checked, as its
#: neighbours' fields fill its place.
MANY_DEAD = 0.2
#: The field at dead elements over that at the nearest live ones. It is about -2 dB for rows that are falsely dead.
MOST_DEAD_DB = -3.0
#: The live elements that a dead one is held against: those beside it on a square lattice.
NEIGHBOURS = 4


class PlainElements:
    """An array's far field, with a plain element at each position.

    `positions` has the x and y of each element in wavelengths, with the shape (elements, 2).
    """

    def __init__(self, sources: Sources, positions: np.ndarray) -> None:
        reach = np.sin(np.radians(WIDEST_DEG))
        counts = np.maximum(np.ceil(2 * reach * DIRECTIONS_PER_LOBE * np.ptp(positions, axis=0)), LEAST_DIRECTIONS)
        u, v = np.meshgrid(*(np.linspace(-reach, reach, int(count)) for count in counts))
        inside = np.hypot(u, v) <= reach
        u = u[inside]
        v = v[inside]
        theta_deg, phi_deg = direction_deg(u, v)
        e_theta, e_phi = sources.far_field(theta_deg, phi_deg)
        #: The Ludwig-3 components along x and y, of shape (directions, 2).
        self._pattern = np.column_stack(ludwig3(e_theta, e_phi, phi_deg, 0.0))
        self._positions = positions
        self._cosines = np.cos(np.radians(theta_deg))
        self._to_array_factor = np.exp(2j * np.pi * np.column_stack([u, v]) @ positions.T)

    def agree(self, weights: np.ndarray, is_dead: np.ndarray) -> bool:
        """Whether these weights explain the pattern, and the aperture is dark where they call many elements dead."""
        if self._unexplained_share(weights) > MOST_UNEXPLAINED:
            return False
        if is_dead.mean() < MANY_DEAD:
            return True
        image = self._image()
        live = spatial.KDTree(self._positions[~is_dead])
        _, nearest = live.query(self._positions[is_dead], range(1, min(NEIGHBOURS, live.n) + 1))
        dips_db = field_db(image[is_dead] / image[~is_dead][nearest].mean(axis=1))
        return bool(np.median(dips_db) < MOST_DEAD_DB)

    def _unexplained_share(self, weights: np.ndarray) -> float:
        """With the best element of the form a + b·cos θ."""
        array_factor = self._to_array_factor @ weights
        # Each lobe of the array factor counts alike, or the main beam would hide what the element does elsewhere.
        power = np.abs(array_factor) ** 2
        evening = 1 / np.sqrt(power + LOBE_FLOOR * power.max())
        pattern = self._pattern * evening[:, None]
        design = (array_factor * evening)[:, None] * self._cosines[:, None] ** (0, 1)
        coefficients, *_ = np.linalg.lstsq(design, pattern)
        return energy(pattern - design @ coefficients) / energy(pattern)

    def _image(self) -> np.ndarray:
        """The field's magnitude at each element, with the pattern carried back to z = 0."""
        spectrum = self._pattern / self._cosines[:, None]
        return np.linalg.norm(self._to_array_factor.conj().T @ spectrum, axis=1)
