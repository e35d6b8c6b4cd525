"""The trade-off between sidelobe level and beamwidth, and on a planar array dynamic range too, by pymoo's NSGA-II."""

import math
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import ndimage

from nf2ff.errors import InputError
from nf2ff.model.directions import ludwig3_vectors
from nf2ff.progress import Reporter
from nf2ff.synthesis import mask
from nf2ff.synthesis.array import Array
from nf2ff.synthesis.specification import Specification, TradeOff
from nf2ff.utils import limits
from nf2ff.utils.decibels import field_db

#: They bring the front of a line within 5 % of the Dolph-Chebyshev beamwidth, in a few seconds.
POPULATION, GENERATIONS = 80, 250
#: On a planar array, -40 dB. The dynamic range is an objective there, and would have no end at zero.
LEAST_PLANAR_AMPLITUDE = 0.01

#: The directions to a lobe on a cut, and along each axis of a planar array's sky. A sidelobe's top is missed by
#: 0.04 dB and 0.15 dB at most.
CUT_PER_LOBE, SKY_PER_LOBE = 16, 12
#: A lower sidelobe counts as this one, or the front would run on to ever wider beams.
LOWEST_SIDELOBE_DB = -60.0
#: A planar array's beamwidth is the widest in these planes through its peak, as in Moreno (2008), §5.3.
PLANES_DEG = (0, 45, 90)


def require_possible(wanted: Specification) -> None:
    """Refuse a front that cannot be found."""
    if find_spec("pymoo") is None:
        raise InputError("A Pareto front needs pymoo: install nf2ff with its 'pareto' extra.")
    if wanted.linear:
        return
    sites = wanted.sites()
    if np.linalg.matrix_rank(sites - sites.mean(axis=0), tol=1e-6) < 2:
        raise InputError("For a Pareto front, a line of elements must lie along x.")
    entries = len(sites) * math.prod(len(axis) for axis in mask.sky_axes(sites, SKY_PER_LOBE))
    limits.require(entries, limits.SYNTHESIS_ENTRIES, "elements × directions", "The array is too large for 'pareto'.")


def front(array: Array, reporter: Reporter) -> list[TradeOff]:
    """Over amplitude tapers, mirrored on a regular array, with the beam steered. The mask plays no part."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem

    wanted = array.wanted
    figures = LineFigures(array) if wanted.linear else PlaneFigures(array)
    least = array.least if wanted.linear else max(array.least, LEAST_PLANAR_AMPLITUDE)
    representatives, gene_of_element = _genes(array)

    class Tapers(Problem):
        def _evaluate(self, genes: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = figures.of(genes[:, gene_of_element])
            if not wanted.linear:
                out["F"] = np.column_stack([out["F"], _dynamic_range_db(genes)])

    first_genes = np.clip(_first_tapers(array)[:, representatives], least, 1)
    problem = Tapers(n_var=len(representatives), n_obj=2 if wanted.linear else 3, xl=least, xu=1.0)
    search = NSGA2(POPULATION, sampling=first_genes)
    search.setup(problem, seed=wanted.seed % 2**32)
    for generation in range(GENERATIONS):
        search.next()
        if reporter(generation / GENERATIONS, "Finding the trade-off"):
            break

    designs = []
    for member in search.opt:
        design = TradeOff(
            sidelobe_db=member.F[0],
            beamwidth_deg=member.F[1],
            dynamic_range_db=float(_dynamic_range_db(member.X)),
            amplitude=member.X[gene_of_element] / member.X.max(),
        )
        designs.append(design)
    return sorted(designs, key=lambda design: design.beamwidth_deg)


def _genes(array: Array) -> tuple[np.ndarray, np.ndarray]:
    """One element for each gene, and the gene of each element. On a regular array, mirror images share one."""
    if array.wanted.positions is not None:
        return np.arange(len(array.sites)), np.arange(len(array.sites))
    _, representatives, genes = np.unique(-np.abs(array.sites), axis=0, return_index=True, return_inverse=True)
    return representatives, genes.ravel()


def _first_tapers(array: Array) -> np.ndarray:
    """Powers of a cosine on pedestals. They span the front roughly, which spares the search thousands of designs."""
    centred = array.sites - array.sites.mean(axis=0)
    cosines = np.cos(np.pi * centred / (np.ptp(array.sites, axis=0) + 0.5))
    hump = np.maximum(cosines, 0).prod(axis=1)
    powers = np.random.default_rng(array.wanted.seed).uniform(1, 2.5, (POPULATION, 1))
    pedestals = np.linspace(0, 1, POPULATION)[:, None]
    return pedestals + (1 - pedestals) * hump**powers


def _dynamic_range_db(amplitudes: np.ndarray) -> np.ndarray:
    return -field_db(amplitudes.min(axis=-1) / amplitudes.max(axis=-1))


class LineFigures:
    """For a linear array, on the cut φ = 0."""

    def __init__(self, array: Array) -> None:
        length = max(np.ptp(array.sites[:, 0]), 2)
        self.theta_deg = np.degrees(np.arcsin(np.linspace(-1, 1, 2 * int(CUT_PER_LOBE * length) + 1)))
        self.matrix = _steered_matrix(array, mask.toward(self.theta_deg, 0.0))

    def of(self, tapers: np.ndarray) -> np.ndarray:
        """From amplitudes (count, elements) to the sidelobe level in dB and the beamwidth in degrees (count, 2)."""
        figures = []
        for taper in tapers:
            field = np.abs(self.matrix @ taper)
            sidelobe, width_deg = _lobes(field, self.theta_deg, int(field.argmax()))
            figures.append([_sidelobe_db(sidelobe), width_deg])
        return np.array(figures)


class PlaneFigures:
    """For a planar array, over the whole forward hemisphere."""

    def __init__(self, array: Array) -> None:
        u, v = np.meshgrid(*mask.sky_axes(array.sites, SKY_PER_LOBE))
        radii = np.maximum(np.hypot(u, v), 1)
        # Points just past the horizon are moved onto it, as the skirt of a grating lobe is highest there.
        self.visible = radii <= 1 + np.hypot(u[0, 1] - u[0, 0], v[1, 0] - v[0, 0])
        sky = mask.toward_cosines((u / radii)[self.visible], (v / radii)[self.visible])
        self.sky = _steered_matrix(array, sky).T.astype(np.complex64)

        # Great circles through the beam. A lobe is one over the array's length wide, in radians.
        lobe_deg = np.degrees(1 / max(np.ptp(array.sites, axis=0).max(), 2))
        self.angles_deg = np.linspace(-90, 90, 2 * int(CUT_PER_LOBE * 90 / lobe_deg) + 1)
        self.near_beam = np.abs(self.angles_deg) < lobe_deg / 2
        angles = np.radians(self.angles_deg)[:, None]
        x, y, z = array.aim
        radial, toward_x, toward_y = ludwig3_vectors(np.arccos(z), np.arctan2(y, x))
        self.cuts = []
        for plane in np.radians(PLANES_DEG):
            across = np.cos(plane) * toward_x + np.sin(plane) * toward_y
            directions = np.cos(angles) * radial + np.sin(angles) * across
            self.cuts.append(_steered_matrix(array, directions).T * (directions[:, 2] > -1e-9))

    def of(self, tapers: np.ndarray) -> np.ndarray:
        """As `LineFigures.of`. The sidelobe is the second highest maximum."""
        skies = np.abs(tapers.astype(np.complex64) @ self.sky)
        cuts = np.abs([tapers @ matrix for matrix in self.cuts])
        figures = []
        for index, sky in enumerate(skies):
            widths_deg = []
            for field in cuts[:, index]:
                _, width_deg = _lobes(field, self.angles_deg, int((field * self.near_beam).argmax()))
                widths_deg.append(width_deg)
            figures.append([_sidelobe_db(self._second_maximum(sky)), max(widths_deg)])
        return np.array(figures)

    def _second_maximum(self, sky: np.ndarray) -> float:
        """Relative to the first. A lobe that the horizon cuts off counts too."""
        image = np.zeros(self.visible.shape, sky.dtype)
        image[self.visible] = sky
        # Two neighbours may tie for one maximum.
        labels, count = ndimage.label((image == ndimage.maximum_filter(image, 3)) & (image > 0), np.ones((3, 3)))
        if count < 2:
            return 0.0
        maxima = np.zeros(count + 1)
        maxima[labels[labels > 0]] = image[labels > 0]
        second, first = np.sort(maxima)[-2:]
        return float(second / first)


def _steered_matrix(array: Array, directions: np.ndarray) -> np.ndarray:
    return array.matrix(directions) * np.exp(1j * array.steering)


def _sidelobe_db(level: float) -> float:
    return max(float(field_db(level)), LOWEST_SIDELOBE_DB)


def _lobes(field: np.ndarray, angles_deg: np.ndarray, top: int) -> tuple[float, float]:
    """For the lobe of a cut that peaks at `top`: the highest level beyond its minima, and its half-power width."""
    level = field / (field[top] or 1)
    sidelobe = width_deg = 0.0
    for side in (np.s_[top:], np.s_[top::-1]):
        levels, angles = level[side], angles_deg[side]
        rising = np.flatnonzero(np.diff(levels) > 0)
        end = rising[0] + 1 if len(rising) else len(levels)
        sidelobe = max(sidelobe, levels[end:].max(initial=0))
        width_deg += abs(np.interp(-(0.5**0.5), -levels[:end], angles[:end]) - angles_deg[top])
    return sidelobe, width_deg
