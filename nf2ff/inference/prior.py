"""The prior variance γ of each source, learnt from the scan.

It is large where the antenna carries current and small elsewhere. That knowledge is what carries the pattern past the
scan's edge. In the sheet and in the volume, γ is the product of a factor for the site and one for the kind of source.
"""

import numpy as np
from scipy import ndimage

from nf2ff.inference.atoms import Atoms
from nf2ff.inference.dense import DensePosterior, Reduced
from nf2ff.model.backprojection import Image
from nf2ff.model.source_basis import Part
from nf2ff.progress import Reporter
from nf2ff.utils.compiled import energy

#: In wavelengths. Sites pool their statistics over this width, as each on its own would fit the noise.
SMOOTHING = 0.1
#: The same in sites, for a coarse lattice.
LEAST_POOLED = 0.33
#: Of a site, relative to the strongest, and of a kind. One at zero could never come back.
LEAST_SITE, LEAST_KIND = 1e-9, 1e-3
#: To start from, as an image does not show the antenna's faint parts.
LEAST_AT_FIRST = 1e-4
#: The share of the readings' energy that each part starts with.
SHARE_AT_FIRST = 0.1
#: In wavelengths. At first the variance falls by e over this depth. It grows quickly where it is too small, but fades
#: slowly where it is too large.
DEPTH_AT_FIRST = 0.3
#: The sources that the data determine least are left out of a round while together they hold under this share of
#: the fit's values, and of the last fit while they hold under the second share.
IDLE_IN_ROUNDS, IDLE_AT_LAST = 0.02, 0.001

#: A round that gains less evidence than this, in nats for each value that the fit takes from the readings, is the last.
SETTLED = 0.05
#: It bounds the time, as each round costs a fit.
MOST_ROUNDS = 18
#: A large model gets fewer: as many as take these operations, about 3 s, but at least so many.
ROUNDS_WORK, LEAST_ROUNDS = 1.5e11, 4


def imaged_prior(atoms: Atoms, image: Image, data: np.ndarray) -> np.ndarray:
    """To start from: the image of the readings, fading with depth, and strong enough to give them."""
    variance, strengths = np.empty(atoms.count), atoms.strengths
    for part in atoms.parts:
        x, y, z = part.positions()
        columns = (x - image.grid.axis(0)[0]) / image.grid.pitch[0]
        rows = (y - image.grid.axis(1)[0]) / image.grid.pitch[1]
        intensity = ndimage.map_coordinates(image.intensity, [rows, columns], order=1, mode="nearest").astype(float)
        own = (intensity / max(intensity.max(), 1e-300) + LEAST_AT_FIRST) * np.exp(-np.abs(z) / DEPTH_AT_FIRST)
        variance[part.columns] = own * SHARE_AT_FIRST * energy(data) / (own @ strengths[part.columns])
    return variance


def learn_prior(
    atoms: Atoms,
    reduced: list[Reduced],
    variance: np.ndarray,
    reporter: Reporter,
    most_rounds: int = MOST_ROUNDS,
    is_flat: bool = False,
    excess: float | None = None,
) -> DensePosterior:
    """The fit under the prior and the noise of most evidence, by MacKay's updates from the prior `variance`.

    A part that starts at zero stays there. With `is_flat`, all sites stay alike, and only each kind's level is learnt.
    A given `excess` is kept.
    """
    work = sum(4 * (len(matrix) + matrix.shape[1]) * matrix.shape[1] ** 2 for matrix in atoms.matrices)
    most_rounds = min(most_rounds, max(int(ROUNDS_WORK / work), LEAST_ROUNDS))
    posterior, evidence = DensePosterior(atoms, reduced, variance, excess or 1.0, is_rough=True), -np.inf
    for number in range(most_rounds):
        is_last = number == most_rounds - 1 or abs(posterior.evidence - evidence) < SETTLED * posterior.freedom
        if reporter(number / most_rounds, "Learning where the antenna carries current"):
            break
        previous, variance, evidence = variance, _updated(variance, posterior, is_flat), posterior.evidence
        idle = 0 if is_flat else IDLE_AT_LAST if is_last else IDLE_IN_ROUNDS
        busy = variance * _is_busy(np.maximum(variance, previous) * posterior.sensitivities, idle * posterior.freedom)
        shown = excess or posterior.shown_excess()
        posterior = DensePosterior(atoms, reduced, busy, shown, posterior.may_be_rough, seed=number + 1)
        if is_last:
            break
    return posterior


def _updated(variance: np.ndarray, posterior: DensePosterior, is_flat: bool) -> np.ndarray:
    """Each factor grows by the power that the fit found there, over the power that the prior led it to expect."""
    found = variance * np.abs(posterior.matches) ** 2
    expected = variance * posterior.sensitivities + 1e-300
    updated = np.zeros_like(variance)
    for part in posterior.atoms.parts:
        own, own_found, own_expected = part.of(variance), part.of(found), part.of(expected)
        if not own.any():
            continue
        kinds = own.sum(axis=1) * own_found.sum(axis=1) / own_expected.sum(axis=1)
        sites = own.sum(axis=0)
        if is_flat:
            sites = np.full_like(sites, kinds.sum() / len(sites))
        else:
            sites = _pooled(part, sites * own_found.sum(axis=0)) / _pooled(part, own_expected.sum(axis=0))
        kinds = np.maximum(kinds / (kinds.sum() or 1), LEAST_KIND)
        updated[part.columns] = np.outer(kinds, np.maximum(sites, LEAST_SITE * sites.max())).ravel()
    return updated


def _pooled(part: Part, values: np.ndarray) -> np.ndarray:
    """Each site's value summed with its neighbours'."""
    lattice = part.lattice
    spread = np.zeros(lattice.shape)
    spread[part.active] = values
    layer_pitch = np.ptp(lattice.z) / (len(lattice.z) - 1) if len(lattice.z) > 1 else np.inf
    # At most one site, so that the fine patches of a close scan keep their detail.
    widths = np.clip(SMOOTHING / np.array([layer_pitch, *lattice.grid.pitch[::-1]]), LEAST_POOLED, 1)
    return ndimage.gaussian_filter(spread, widths, mode="constant")[part.active]


def _is_busy(determined: np.ndarray, idle_freedom: float) -> np.ndarray:
    """All but the atoms that the readings determine least, which together hold under so many values."""
    order = np.argsort(determined, kind="stable")
    is_busy = np.ones(len(order), bool)
    is_busy[order[:-1][np.cumsum(determined[order[:-1]]) < idle_freedom]] = False
    return is_busy
