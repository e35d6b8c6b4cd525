"""On given patches: the search for each polarisation's phase, and then one fit to all the passes.

A pass is the scan at one orientation of the probe: `ex`, `ey`, or `ed` along the diagonal between them.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nf2ff.inference.basis import Basis
from nf2ff.inference.layout import TOLERANCE, expected_rank
from nf2ff.model.patches import PatchGrid
from nf2ff.options import Options
from nf2ff.phaseless.cost import AmplitudeCost
from nf2ff.phaseless.modes import Modes
from nf2ff.phaseless.planes import Amplitudes, Planes
from nf2ff.phaseless.refinement import AmplitudeFit
from nf2ff.phaseless.search import SearchResult, search
from nf2ff.progress import Reporter

#: The pass that sees each aperture component.
PASSES = ("ex", "ey")
#: A pass whose mean square is under this many times the stronger pass's misfit, 6 dB, holds nothing but noise.
LEAST_SIGNAL = 4.0
#: The phases of Eay against Eax that are tried, 5° apart. The fit then refines the best.
RELATIVE_PHASES = np.exp(2j * np.pi * np.arange(72) / 72)


@dataclass(frozen=True, eq=False)
class PassSearch:
    """The search for one polarisation's phase."""

    #: The cost that was searched, which gives the meaning of the points in `outcome`.
    cost: AmplitudeCost
    outcome: SearchResult

    @property
    def readings(self) -> np.ndarray:
        """The complex readings of the best point."""
        return self.cost.readings(self.outcome.best)

    @property
    def currents(self) -> np.ndarray:
        """The currents of the best point, of shape (patches,)."""
        return self.cost.currents(self.outcome.best)


def search_and_fit(
    planes: Planes, grid: PatchGrid, earlier: Mapping[int, PassSearch], options: Options, reporter: Reporter
) -> tuple[dict[int, PassSearch], AmplitudeFit]:
    """Search for each polarisation's phase, the stronger first, and fit the passes together from there.

    Parameters
    ----------
    planes
        The scan.
    grid
        The patches.
    earlier
        Searches of the same scan on other patches, by aperture component. One particle starts from each answer.
    options
        Its `pso`, `seed` and `regularization` are used.
    reporter
        Hears of the searches' progress.

    Returns
    -------
    searches : dict
        By aperture component, the stronger first. One whose pass holds only noise is absent.
    fit : AmplitudeFit
        The converged fit of those components.
    """
    measurement = planes.measurement
    of_component = {}
    for component in measurement.aperture_components:
        if PASSES[component] in measurement.readings:
            of_component[component] = planes.amplitudes([PASSES[component]], (component,))
    powers = {component: float(np.mean(amplitudes.values**2)) for component, amplitudes in of_component.items()}

    rng = np.random.default_rng(options.seed)
    searches: dict[int, PassSearch] = {}
    noise_power = 0.0
    for number, component in enumerate(sorted(of_component, key=lambda component: -powers[component])):
        if powers[component] <= LEAST_SIGNAL * noise_power:
            break
        amplitudes = of_component[component]
        modes = factorise(amplitudes, grid, planes)
        cost = AmplitudeCost.of(modes, amplitudes.values, planes.index[amplitudes.receivers.samples])
        guess = cost.point_of(earlier[component].readings) if component in earlier else None
        stage = reporter.stage(number / len(of_component), (number + 1) / len(of_component))
        searches[component] = PassSearch(cost, search(cost, options.pso, rng, guess, stage))
        if number == 0:
            # The misfit on the nearest plane, whose gain is known, is the noise or lies above it.
            misfit = np.abs(searches[component].readings) - amplitudes.values
            noise_power = float(np.mean(misfit[: cost.plane_starts[1]] ** 2))

    if len(searches) == 1:
        # The amplitudes and the modes are still those of the one search.
        (only_search,) = searches.values()
        currents = only_search.currents
    else:
        names = [*PASSES, "ed"] if "ed" in measurement.readings else list(PASSES)
        amplitudes = planes.amplitudes(names, (0, 1))
        modes = factorise(amplitudes, grid, planes)
        currents = _at_best_relative_phase(searches[0].currents, searches[1].currents, modes, amplitudes, planes)
    fit = AmplitudeFit(amplitudes, grid, modes, planes.index, currents)
    fit.converge(options.regularization)
    return searches, fit


def factorise(amplitudes: Amplitudes, grid: PatchGrid, planes: Planes) -> Modes:
    """The singular value decomposition of the matrix from the patches to those readings."""
    sheet = amplitudes.sheet(grid)
    return Modes.of(Basis(amplitudes.receivers, sheet, expected_rank(planes.measurement, sheet), TOLERANCE))


def _at_best_relative_phase(
    x_currents: np.ndarray, y_currents: np.ndarray, modes: Modes, amplitudes: Amplitudes, planes: Planes
) -> np.ndarray:
    """Both polarisations' currents, at the phase between them that suits the diagonal pass and the probe best."""
    from_x = modes.readings(np.concatenate([x_currents, 0 * y_currents]))
    from_y = modes.readings(np.concatenate([0 * x_currents, y_currents]))
    levels = np.abs(from_x + RELATIVE_PHASES[:, None] * from_y)
    measured = amplitudes.values
    reading_planes = planes.index[amplitudes.receivers.samples]
    on_plane = reading_planes == np.unique(reading_planes)[:, None]
    # At its own best gain, a plane with the levels m and the amplitudes a leaves ‖m‖² - (m·a)²/‖a‖².
    explained = ((levels * measured) @ on_plane.T) ** 2 / (on_plane @ measured**2)
    misfits = (levels**2).sum(axis=1) - explained.sum(axis=1)
    return np.concatenate([x_currents, RELATIVE_PHASES[misfits.argmin()] * y_currents])
