"""A probe as a few electric dipoles that radiate its pattern.

By reciprocity the probe then reads the sum of moment · E over those dipoles. That holds in the
near field too, so it can go straight into the forward operator.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nf2ff.errors import InputError
from nf2ff.model.directions import unit_vectors
from nf2ff.model.probe_patterns import probe_pattern, widest_theta
from nf2ff.model.probe_response import ProbeResponse
from nf2ff.options.probe import ProbeOptions
from nf2ff.utils.compiled import energy

#: Each dipole adds a term to every entry of the matrix.
MOST_DIPOLES = 48
#: A fit under this misfit is left as it was if so many more dipoles leave this share of it, which is a table's noise.
FAIR_MISFIT, PATIENCE, LEAST_PROGRESS = 10 ** (-40 / 10), 3, 0.7
#: Steps that move the dipoles after each new one, and how far from the probe's origin, in wavelengths, they may go.
STEPS, MOST_REACH = 5, 2.4
#: Squared errors of the dipoles' pattern, over the squared pattern. The first is under any range's own errors, so
#: the fit stops there. With more than the second, a correction could do more harm than good.
GOOD_MISFIT, WORST_MISFIT = 10 ** (-55 / 10), 10 ** (-25 / 10)
#: Keeps the moments from growing large and cancelling, which would hold only far away.
DAMPING = 1e-3
#: The weight of the direction along the axis, against 1 for those near it.
ON_AXIS = 6.0
#: The pattern is fitted on rings about 5° apart, with up to this many directions on a ring.
RINGS, MOST_ON_A_RING = 19, 48
#: A half turn about x points the probe at the antenna and leaves its polarisation along +x.
FACING_THE_ANTENNA = np.diag([1.0, -1.0, -1.0])


@dataclass(frozen=True)
class Probe:
    """A probe's model at one frequency."""

    #: For the pass that reads ex and the pass that reads ey.
    responses: tuple[ProbeResponse, ProbeResponse]
    #: The squared error of the dipoles' pattern, over the squared pattern of the probe.
    misfit: float


class _Dipoles(NamedTuple):
    """In the probe's own frame. The arrays have the shape (dipoles, 3)."""

    sites: np.ndarray
    moments: np.ndarray
    misfit: float

    def rotated(self, rotation: np.ndarray) -> ProbeResponse:
        return ProbeResponse(self.sites @ rotation.T, self.moments @ rotation.T)


@lru_cache(maxsize=8)
def build_probe(options: ProbeOptions, frequency: float) -> Probe:
    """Model a probe at a frequency in hertz.

    Raises
    ------
    InputError
        If a few dipoles cannot radiate its pattern.
    """
    rings = np.linspace(0, widest_theta(options), RINGS)
    counts = np.ceil(1 + (MOST_ON_A_RING - 1) * np.sin(rings)).astype(int)
    theta = np.repeat(rings, counts)
    phi = np.concatenate([2 * np.pi * np.arange(count) / count for count in counts])
    pattern = probe_pattern(options, frequency, theta, phi)

    # An open waveguide fits in the small lattice. A horn needs the wide one.
    dipoles = _fit_dipoles(theta, phi, pattern, _sites(reach=1.0, step=0.25))
    if dipoles.misfit > FAIR_MISFIT:
        wide = _fit_dipoles(theta, phi, pattern, _sites(reach=2.4, step=0.4))
        dipoles = min(dipoles, wide, key=lambda fit: fit.misfit)
    if dipoles.misfit > WORST_MISFIT:
        raise InputError(
            f"The probe's pattern can be modelled only to {10 * np.log10(dipoles.misfit):.0f} dB. It may be noisy, "
            "its phase origin far from the probe, or the probe over five wavelengths wide."
        )
    sign = options.turn_deg / 90
    quarter_turn = np.array([[0, -sign, 0], [sign, 0, 0], [0, 0, 1]])
    responses = dipoles.rotated(FACING_THE_ANTENNA), dipoles.rotated(quarter_turn @ FACING_THE_ANTENNA)
    return Probe(responses, dipoles.misfit)


def _sites(reach: float, step: float) -> np.ndarray:
    """Candidates in the probe's frame, nearest first. None is ahead of it, where the antenna may be."""
    across = np.arange(-reach, reach + step / 2, step)
    sites = np.stack(np.meshgrid(across, across, -np.arange(4) * 0.25), axis=-1).reshape(-1, 3)
    return sites[np.argsort(np.linalg.norm(sites, axis=1), kind="stable")]


def _fit_dipoles(theta: np.ndarray, phi: np.ndarray, pattern: np.ndarray, sites: np.ndarray) -> _Dipoles:
    """Add the candidate site that explains the most, and move all to their best places, until little is gained.

    `pattern` holds Eθ and Eφ at the angles, in radians, and has the shape (2, directions).
    """
    radial, polar, azimuthal = unit_vectors(theta, phi)
    # Waves near grazing hardly reach a planar scan, and the response on the axis sets the level of a whole pattern.
    importance = np.tile(np.where(theta == 0, ON_AXIS, np.sqrt(np.cos(theta) + 0.01)), 2)
    wanted = pattern.ravel() * importance
    weighted = _WeightedPattern(
        np.tile(radial, (2, 1)), np.concatenate([polar, azimuthal]) * importance[:, None], wanted
    )
    candidates = np.exp(-2j * np.pi * sites @ weighted.directions.T)

    fits, residual = [_Dipoles(np.empty((0, 3)), np.empty((0, 3)), 1.0)], wanted
    while len(fits) <= MOST_DIPOLES and fits[-1].misfit > GOOD_MISFIT:
        match = np.linalg.norm(candidates @ (weighted.polarizations * residual[:, None]), axis=1)
        # Among sites that tie but for rounding, the first is the nearest.
        best = sites[np.argmax(match >= match.max() * (1 - 1e-9))]
        fit, residual = weighted.refined(np.vstack([fits[-1].sites, best]))
        fits.append(fit)
        if len(fits) > PATIENCE and LEAST_PROGRESS * fits[-1 - PATIENCE].misfit < fit.misfit < FAIR_MISFIT:
            return fits[-1 - PATIENCE]
    return fits[-1]


class _WeightedPattern(NamedTuple):
    """A weighted pattern, with a row for each component in each direction."""

    directions: np.ndarray
    polarizations: np.ndarray
    wanted: np.ndarray

    def refined(self, sites: np.ndarray) -> tuple[_Dipoles, np.ndarray]:
        """Dipoles near these sites, and their residual: Levenberg-Marquardt steps with the moments projected out."""
        damping = 1e-3
        fit, residual, slopes = self._solved(sites)
        for _ in range(STEPS):
            normal = (slopes.conj().T @ slopes).real
            damped = normal + damping * np.trace(normal) / len(normal) * np.eye(len(normal))
            moved = fit.sites + np.linalg.solve(damped, (residual.conj() @ slopes).real).reshape(-1, 3)
            moved[:, 2] = moved[:, 2].clip(-MOST_REACH, 0)
            trial = self._solved(moved.clip(-MOST_REACH, MOST_REACH))
            if trial[0].misfit < fit.misfit:
                (fit, residual, slopes), damping = trial, damping / 5
            else:
                damping *= 20
        return fit, residual

    def _solved(self, sites: np.ndarray) -> tuple[_Dipoles, np.ndarray, np.ndarray]:
        """The best moments at some sites, the residual, and the part of each site's derivatives that they lack."""
        columns = np.exp(2j * np.pi * self.directions @ sites.T)[:, :, None] * self.polarizations[:, None]
        matrix = columns.reshape(len(self.wanted), -1)
        gram = matrix.conj().T @ matrix
        inverse = np.linalg.inv(gram + DAMPING**2 * gram[0, 0] * np.eye(len(gram)))
        moments = (inverse @ (self.wanted.conj() @ matrix).conj()).reshape(-1, 3)
        of_sites = np.einsum("rsc,sc->rs", columns, moments)
        residual = self.wanted - of_sites.sum(axis=1)
        slopes = (2j * np.pi * of_sites[:, :, None] * self.directions[:, None]).reshape(matrix.shape)
        slopes -= matrix @ (inverse @ (matrix.conj().T @ slopes))
        return _Dipoles(sites, moments, energy(residual) / energy(self.wanted)), residual, slopes
