"""Fitting the weight of each element of an array to its far field.

The pattern is modelled as one unknown element, shared by all, times the array factor::

    E(r̂) = g(r̂) · Σ w·exp(+jk r·r̂)

Here r is an element's position and w its weight. The element pattern g is that of a few small sources round and
behind the element's place, whose moments are fitted with the weights, by Gauss-Newton. The weights are those of the
currents that radiate, so they hold the coupling between the elements.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from scipy import spatial

from nf2ff.analysis.polarization import ludwig3
from nf2ff.analysis.trust.uncertainty import COVERAGE_FACTOR
from nf2ff.model.directions import direction_deg
from nf2ff.model.error_map import ErrorMap
from nf2ff.model.radiation import projection
from nf2ff.model.sources import Sources
from nf2ff.utils.compiled import energy
from nf2ff.utils.decibels import field_db
from nf2ff.utils.linear_algebra import gram

#: The x, y and z of the element's sources, in wavelengths from its place. They lie well within its own cell, and on
#: three layers, as sources on z = 0 alone could not follow a dipole and its image.
SITES = np.array(list(product((-0.12, 0, 0.12), (-0.12, 0, 0.12), (0, -0.3, -0.6))))
#: Relative to their rms effect. It keeps those sources from growing large and cancelling, to mimic the neighbours.
SITE_REGULARIZATION = 1e-3
#: The model's own error, relative to the pattern's rms. Elements at an array's edge differ by about this much.
MODEL_ERROR = 10 ** (-30 / 20)
#: The error in the same unit for `pws`, which has no band, beyond its trusted angle: as large as the pattern.
UNTRUSTED_ERROR = 1.0
#: Directions for each lobe of the array factor, along each axis. One would only just fix the weights.
DIRECTIONS_PER_LOBE = 1.5
#: The fewest directions along each axis, so that a small array still shows its element's pattern.
LEAST_DIRECTIONS = 41
#: The largest sin²θ that is fitted, about 86°. It keeps the directions off the horizon itself.
MOST_SINE_SQUARED = 0.995
#: Gauss-Newton steps. This only bounds the time of a fit that does not settle, as with wrong positions.
MOST_STEPS = 20
#: A step is the last if it moves no weight by this share of their rms, which is 0.01 dB or 0.06°.
SETTLED = 1e-3

#: Plain elements are tried out to this θ. Further out, a real element's E- and H-planes differ too much.
WIDEST_DEG = 60.0
#: As `LEAST_DIRECTIONS`, for that narrower cone.
LEAST_PLAIN_DIRECTIONS = 31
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
LIVE_NEIGHBOURS = 4


@dataclass(frozen=True, eq=False)
class ArrayFit:
    """The weights of an array, and how well the model holds."""

    #: Complex, of shape (elements,), with an rms of 1 and an arbitrary common phase.
    weights: np.ndarray
    #: How far each weight may be off, along itself or across, with the coverage of the error band.
    errors: np.ndarray
    #: The squared residual over the squared pattern, with each direction counted by its expected error.
    misfit: float
    #: The residual's variance over that which the band and `MODEL_ERROR` lead one to expect.
    variance_ratio: float


def fit_array(sources: Sources, error_map: ErrorMap | None, trusted_deg: float, positions: np.ndarray) -> ArrayFit:
    """Fit the elements' weights and their common pattern to a far field.

    Parameters
    ----------
    sources
        Those of the far field.
    error_map
        Its error band, by which each direction counts.
    trusted_deg
        With no band, the directions beyond this θ hardly count.
    positions
        The x and y of each element in wavelengths, of shape (elements, 2).
    """
    problem = _Problem.of(sources, error_map, trusted_deg, positions)
    weights, moments = problem.first_guess()
    count = len(weights)
    for _ in range(MOST_STEPS):
        normal, downhill = problem.normal_equations(weights, moments)
        step = np.linalg.solve(normal, downhill)
        weights = weights + step[:count]
        moments = moments + step[count:]
        rms = np.sqrt(energy(weights) / count)
        weights = weights / rms
        moments = moments * rms
        if np.abs(step[:count]).max() < SETTLED:
            break
    residual = problem.data - problem.modelled(weights, moments)
    return ArrayFit(
        weights=weights,
        # Amplitude and phase each have half of a complex variance.
        errors=COVERAGE_FACTOR * np.sqrt(np.linalg.inv(normal).diagonal()[:count].real / 2),
        misfit=energy(residual) / energy(problem.data),
        variance_ratio=problem.directions_per_lobe * energy(residual) / residual.shape[1],
    )


@dataclass(frozen=True, eq=False)
class _Problem:
    """The least-squares problem on a grid of directions, each of which is divided by its expected error."""

    #: Eθ and Eφ, of shape (2, directions).
    data: np.ndarray
    #: From the sites' moments, along x and then along y, to Eθ and Eφ, of shape (2, directions, 2·sites).
    to_element_pattern: np.ndarray
    #: From the weights to the array factor, of shape (directions, elements).
    to_array_factor: np.ndarray
    #: The directions within one lobe share one error, so together they count as one.
    directions_per_lobe: float

    @classmethod
    def of(cls, sources: Sources, error_map: ErrorMap | None, trusted_deg: float, positions: np.ndarray) -> Self:
        # An array that spans D wavelengths has 2D lobes from u = -1 to 1.
        extents = np.maximum(np.ptp(positions, axis=0), 1)
        counts = np.maximum(np.ceil(2 * DIRECTIONS_PER_LOBE * extents), LEAST_DIRECTIONS).astype(int)
        directions_per_lobe = np.prod(counts / 2 / extents)
        u, v = np.meshgrid(np.linspace(-1, 1, counts[0]), np.linspace(-1, 1, counts[1]))
        visible = u**2 + v**2 < MOST_SINE_SQUARED
        u = u[visible]
        v = v[visible]
        theta_deg, phi_deg = direction_deg(u, v)

        field = np.array(sources.far_field(theta_deg, phi_deg))
        rms = np.sqrt(energy(field) / len(u))
        if error_map is None:
            deviation = UNTRUSTED_ERROR * (theta_deg > trusted_deg)
        else:
            deviation = error_map.at(theta_deg, phi_deg) / COVERAGE_FACTOR / rms
        whitening = 1 / np.hypot(deviation, MODEL_ERROR) / np.sqrt(directions_per_lobe)

        unit_vectors = np.column_stack([u, v, np.sqrt(1 - u**2 - v**2)])
        site_phases = np.exp(2j * np.pi * unit_vectors @ SITES.T) * whitening[:, None]
        to_spherical = projection(np.radians(theta_deg), np.radians(phi_deg))
        of_each_axis = [to_spherical[:, axis, :, None] * site_phases for axis in (0, 1)]
        return cls(
            data=field / rms * whitening,
            to_element_pattern=np.concatenate(of_each_axis, axis=-1),
            to_array_factor=np.exp(2j * np.pi * np.column_stack([u, v]) @ positions.T),
            directions_per_lobe=directions_per_lobe,
        )

    def modelled(self, weights: np.ndarray, moments: np.ndarray) -> np.ndarray:
        return (self.to_element_pattern @ moments) * (self.to_array_factor @ weights)

    def first_guess(self) -> tuple[np.ndarray, np.ndarray]:
        """The weights and moments for one source in the middle of the sites, at the strongest polarisation."""
        middle_x_and_y = [len(SITES) // 2, len(SITES) + len(SITES) // 2]
        matched = (self.to_element_pattern[:, :, middle_x_and_y].conj() * self.data[:, :, None]).sum(axis=0)
        # The pattern carried back to each element, for each polarisation. Its best rank-one part is the guess.
        at_elements = matched.T @ self.to_array_factor.conj()
        polarizations, _, distributions = np.linalg.svd(at_elements, full_matrices=False)
        weights = distributions[0] * np.sqrt(len(distributions[0]))
        moments = np.zeros(2 * len(SITES), complex)
        moments[middle_x_and_y] = polarizations[:, 0]
        modelled = self.modelled(weights, moments)
        return weights, moments * np.vdot(modelled, self.data) / energy(modelled)

    def normal_equations(self, weights: np.ndarray, moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """JᴴJ plus the priors, and the slope downhill, for the weights and then the moments.

        Each weight has a prior variance of 1, which bounds the combinations that do not radiate.
        """
        element_pattern = self.to_element_pattern @ moments
        array_factor = self.to_array_factor @ weights
        residual = self.data - element_pattern * array_factor
        by_moments = self.to_element_pattern * array_factor[:, None]

        # Eθ and Eφ share the array factor, so the weights' block needs only one row for each direction.
        weight_block = gram(self.to_array_factor * np.linalg.norm(element_pattern, axis=0)[:, None])
        mixed_block = self.to_array_factor.conj().T @ (element_pattern.conj()[:, :, None] * by_moments).sum(axis=0)
        moment_block = gram(by_moments.reshape(-1, len(moments)))
        squared_damping = SITE_REGULARIZATION**2 * moment_block.diagonal().real.mean()
        # A factor common to all weights belongs to the element, so a step along the weights is penalised.
        common_factor = np.outer(weights, weights.conj()) * weight_block.diagonal().real.mean()
        normal = np.block(
            [
                [weight_block + common_factor + np.eye(len(weights)), mixed_block],
                [mixed_block.conj().T, moment_block + squared_damping * np.eye(len(moments))],
            ]
        )

        weight_slope = (element_pattern.conj() * residual).sum(axis=0) @ self.to_array_factor.conj()
        moment_slope = np.tensordot(residual, by_moments.conj())
        return normal, np.r_[weight_slope - weights, moment_slope - squared_damping * moments]


class PlainElements:
    """Checks of the fitted weights against a plain element, which is small and round about its axis.

    The fit leaves the element's pattern free. Given wrong positions, it can make one element radiate as several do,
    and so match the far field with weights that are far from true: often with every second element dead. A plain one
    cannot.

    `positions` has the x and y of each element in wavelengths, with the shape (elements, 2).
    """

    def __init__(self, sources: Sources, positions: np.ndarray) -> None:
        reach = np.sin(np.radians(WIDEST_DEG))
        counts = np.maximum(
            np.ceil(2 * reach * DIRECTIONS_PER_LOBE * np.ptp(positions, axis=0)), LEAST_PLAIN_DIRECTIONS
        )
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
        _, nearest = live.query(self._positions[is_dead], range(1, min(LIVE_NEIGHBOURS, live.n) + 1))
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
