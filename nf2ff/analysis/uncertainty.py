"""The error band of a fitted far field: twice the root sum square of three parts.

1. Noise and truncation: the posterior variance of the regularised fit, exact for a dense model and
   sampled for a matrix-free one.
2. The choice of model: the difference from a fit with more patches round the edge.
3. The swarm's distance from the least-squares optimum.
"""

import numpy as np
from scipy import fft, ndimage

from nf2ff import threads
from nf2ff.analysis.hemisphere import Hemisphere, padded_lengths
from nf2ff.compiled import energy
from nf2ff.model.error_map import ErrorMap
from nf2ff.model.patches import PatchGrid
from nf2ff.model.sources import steering
from nf2ff.solvers.iterative import descend
from nf2ff.solvers.linear import DenseFit, Fit, IterativeFit, LinearFit
from nf2ff.solvers.modes import ModalProblem
from nf2ff.solvers.sizing import SizedFit

COVERAGE_FACTOR = 2.0
LEAST_CELLS, MOST_CELLS = 81, 241
MODEL_WEIGHT = 0.5  # two models that each err by e differ by √2·e
MODES_AT_ONCE = 64
TRUSTED_UNDER_PATTERN, TRUSTED_UNDER_PEAK = 10 ** (-10 / 20), 10 ** (-45 / 20)


def error_map(fit: Fit, sized: SizedFit) -> ErrorMap:
    optimum, measurement = sized.fit, fit.measurement
    cosines = [np.linspace(-1, 1, int(np.clip(6 * size, LEAST_CELLS, MOST_CELLS)) | 1) for size in fit.grid.region.size]
    coherence = _coherence(sized)
    if isinstance(optimum, DenseFit):
        variance = np.sum([_posterior(problem, fit.grid, cosines) for problem in optimum.problems], axis=0) * coherence
    else:
        assert isinstance(optimum, IterativeFit)
        variance = _sampled(optimum, coherence, cosines)
    if sized.rival is not None:
        variance += MODEL_WEIGHT * _disagreement(optimum, sized.rival, cosines)
    if fit is not optimum:
        variance += _disagreement(optimum, fit, cosines)
    return ErrorMap(variance * (COVERAGE_FACTOR * measurement.scale * measurement.wavelength) ** 2)


def trusted_angle_deg(errors: ErrorMap, sky: Hemisphere) -> float:
    """The θ out to which the band is well under the pattern at that θ, or else negligible; 0 if not at the peak."""
    theta = np.arange(91)
    band = errors.at(theta[:, None], np.arange(0, 360, 3)).max(axis=1) / sky.peak.level
    allowed = np.maximum(TRUSTED_UNDER_PATTERN * sky.envelope(theta), TRUSTED_UNDER_PEAK)
    start = int(sky.peak.theta_deg)
    doubtful = theta[start:][(band > allowed)[start:]]
    if not len(doubtful):
        return 90.0
    return float(doubtful[0] - 1) if doubtful[0] > start else 0.0


def _coherence(sized: SizedFit) -> float:
    """How much more of the residual than of white noise a fit would mistake for sources.

    Drift, reflections and oversampled errors do not average away as the number of samples suggests.
    """
    rng = np.random.default_rng(0)
    residuals = sized.fit.residuals
    white = [
        [rng.standard_normal(2 * len(r)).view(complex) * np.sqrt(energy(r) / len(r) / 2) for r in g] for g in residuals
    ]
    cells = np.ceil(3 / np.array(sized.backprojector.grid.pitch[::-1])).astype(int)
    seen, expected = (ndimage.uniform_filter(sized.backprojector.image(v).intensity, cells) for v in (residuals, white))
    return max(1.0, float(seen.max() / max(expected.max(), 1e-300)))


def _spectra(patches: np.ndarray, grid: PatchGrid, cosines: list[np.ndarray]) -> np.ndarray:
    return steering(grid, 1, cosines[1]) @ (patches @ steering(grid, 0, cosines[0]).T)


def _posterior(problem: ModalProblem, grid: PatchGrid, cosines: list[np.ndarray]) -> np.ndarray:
    """From the covariance s²(AᴴA + λ²I)⁻¹: the prior, less what each mode has pinned down."""
    along_x, along_y = (np.linalg.norm(steering(grid, axis, cosines[axis]), axis=1) ** 2 for axis in (0, 1))
    prior = np.outer(along_y, along_x)
    known = np.flatnonzero(problem.filters > 1e-4)
    modes = (problem.vectors[:, known] * np.sqrt(problem.filters[known])).T.reshape(len(known), -1, *grid.shape)

    def pinned(start: int) -> np.ndarray:
        spectra = _spectra(modes[start : start + MODES_AT_ONCE], grid, cosines)
        return (spectra.real**2 + spectra.imag**2).sum(axis=0)

    left = prior - threads.parallel_sum(pinned, range(0, len(known), MODES_AT_ONCE))
    variance = np.zeros((2, *prior.shape))
    variance[list(problem.target.sources)] = np.maximum(left, 0) * problem.noise_variance / problem.weight**2
    return variance


def _disagreement(first: Fit, second: Fit, cosines: list[np.ndarray]) -> np.ndarray:
    one, other = (_spectra(fit.patch_field(), fit.grid, cosines) / fit.measurement.scale for fit in (first, second))
    # Where two errors happen to cross, neither is zero: smooth over about a lobe.
    lobe = [max(0.4 * len(c) / (2 * size), 1) for c, size in zip(cosines, first.grid.region.size, strict=True)]
    return ndimage.gaussian_filter(np.abs(one - other) ** 2, (0, lobe[1], lobe[0]))


def _sampled(fit: IterativeFit, coherence: float, cosines: list[np.ndarray]) -> np.ndarray:
    """Fit a random antenna with noise, for as many iterations, and see what is lost.

    A wide aperture has so many independent directions that smoothing one draw does for an average.
    """
    grid, rows = fit.grid, sum(len(target.data) for target in fit.targets)
    prior = _wide_angle_power(fit) / (grid.count * grid.area**2)
    spare = max(1 - fit.freedom / rows, 0.1)

    def error(index: int) -> np.ndarray:
        rng, operator, descent = np.random.default_rng(index), fit.operators[index], fit.descents[index]
        sources = list(fit.targets[index].sources)
        truth = (rng.standard_normal((*operator.shape, 2)) @ [1, 1j]) * np.sqrt(prior[sources, None, None] / 2)
        noise = rng.standard_normal(2 * len(descent.residual)).view(complex)
        noise *= np.sqrt(coherence * energy(descent.residual) / spare / energy(noise))
        lost = np.zeros((2, *grid.shape), complex)
        data, length = operator.forward(truth) + noise, len(descent.history)
        again = descend(operator, data, fit.weight, 0.0, lambda done, _: done >= length, until_level=False)
        lost[sources] = again.patches - truth
        return lost

    power, grid_cosines = _power_spectra(threads.parallel_sum(error, range(len(fit.descents))), grid)
    lobe = [2 / (size * (c[1] - c[0])) for size, c in zip(grid.region.size, grid_cosines, strict=True)]
    widths = [max(w, 2 / MOST_CELLS / (c[1] - c[0])) for w, c in zip(lobe, grid_cosines, strict=True)]
    inside = (grid_cosines[0] ** 2 + grid_cosines[1][:, None] ** 2 <= 1).astype(float)
    sizes = [2 * round(width) + 1 for width in widths[::-1]]
    smooth = ndimage.uniform_filter(power * inside, (1, *sizes)) / np.maximum(
        ndimage.uniform_filter(inside, sizes), 1e-6
    )
    columns, rows_ = (
        np.searchsorted(c, wanted).clip(0, len(c) - 1) for c, wanted in zip(grid_cosines, cosines, strict=True)
    )
    return np.maximum(smooth[:, rows_][:, :, columns], 0)


def _power_spectra(patches: np.ndarray, grid: PatchGrid) -> tuple[np.ndarray, list[np.ndarray]]:
    lengths = padded_lengths(grid.counts)
    spectra = fft.fftshift(fft.ifft2(patches, lengths[::-1], norm="forward", workers=threads.available()), axes=(1, 2))
    cosines = [fft.fftshift(fft.fftfreq(n, pitch)) for n, pitch in zip(lengths, grid.pitch, strict=True)]
    return np.abs(spectra * grid.area) ** 2, cosines


def _wide_angle_power(fit: LinearFit) -> np.ndarray:
    """Each component's mean |f|² at the edge of what the scan saw: the best guess for what it did not."""
    power, (u, v) = _power_spectra(fit.patch_field() / fit.measurement.scale, fit.grid)
    half_width = min(fit.measurement.footprint.size) / 2
    seen = half_width / np.hypot(half_width, fit.measurement.points[:, 2].mean())
    ring = np.abs(np.hypot(u, v[:, None]) - 0.8 * seen) <= max(0.15 * seen, u[1] - u[0], v[1] - v[0])
    return power[:, ring].mean(axis=1)
