"""How far to believe a pattern that was found from amplitudes alone."""

from collections.abc import Iterator

import numpy as np

from nf2ff.analysis.trust.direction_grid import DirectionGrid
from nf2ff.analysis.trust.fit_warnings import poor_fit
from nf2ff.analysis.trust.uncertainty import COVERAGE_FACTOR
from nf2ff.model.error_map import ErrorMap
from nf2ff.model.receivers import Receivers
from nf2ff.phaseless.passes import PASSES
from nf2ff.phaseless.refinement import displaced
from nf2ff.phaseless.residual import ResidualStatistics
from nf2ff.phaseless.retrieval import Retrieval
from nf2ff.result import Notice, RangeError
from nf2ff.utils.compiled import energy
from nf2ff.utils.decibels import power_db

#: Random errors drawn from the posterior. So many give the band to about a tenth, before it is smoothed.
DRAWS = 32
#: Solutions whose patterns differ by more than this, relative to the peak, are worth a warning. The band holds
#: smaller differences too.
NOTABLE_DIFFERENCE_DB = -25.0
#: The phase shows only in how the amplitudes change between planes. Under this rms share, it is poorly fixed.
LEAST_CHANGE = 0.08
#: The change must also be this many times the rms residual, or the errors could account for much of it.
LEAST_CHANGE_OVER_RESIDUAL = 4.0
#: The errors that amplitudes cannot show, and for which the option `bounds` has no effect here.
NOT_IN_THE_BAND = {
    "echo": "An echo between probe and antenna changes from plane to plane, and so passes for phase.",
    "position": "An error of the rails differs from plane to plane, and so passes for phase.",
    "compression": "Compression of the receiver looks like a flatter field. To show it, repeat a line with less power.",
    "probe": "Any difference between the probe's pattern and the one assumed is in the antenna's pattern too.",
}


class PhaselessAssessor:
    """Gives the error band, the budget, the warnings and the assumptions of a phase retrieval.

    Currents x are relative to the largest reading.
    """

    def __init__(self, retrieval: Retrieval) -> None:
        self.retrieval = retrieval
        self.fit = retrieval.fit
        self.measurement = retrieval.planes.measurement
        self.statistics = ResidualStatistics.of(self.fit)
        self.directions = DirectionGrid(self.fit.sheet)
        #: Whether a diagonal pass gives the phase between Eax and Eay.
        self.is_coherent = "ed" in self.fit.passes.names
        #: The currents of each alternative solution of the search, less that of the best.
        self._differences = list(self._differences_of_alternatives())
        self._difference_db = max(map(self._level_db, self._differences), default=-np.inf)

    def error_map(self) -> ErrorMap:
        """The error band. It is::

            k·√(overdispersion·variance) + (the largest difference of an alternative solution) + coupling

        Here k is `COVERAGE_FACTOR`, and the variance is the posterior's about the best solution. The coupling is
        what an unknown phase between the polarisations can change.
        """
        directions = self.directions
        band = COVERAGE_FACTOR * np.sqrt(self.statistics.overdispersion * directions.power(self._error_draws()))
        if self._differences:
            band += np.sqrt(np.max([directions.envelope(difference) for difference in self._differences], axis=0))
        if self._difference_db > NOTABLE_DIFFERENCE_DB:
            # Where minima lie this far apart, the antenna need not be any of them, nor err where they differ.
            share = 10 ** (self._difference_db / 20)
            band += COVERAGE_FACTOR * share * np.sqrt(directions.envelope(self.fit.currents))
        if not self.is_coherent and len(self.retrieval.searches) == 2:
            # Off the principal planes each polarisation has this share in the other's level, at an unknown phase.
            u = directions.u
            v = directions.v[:, None]
            share = np.abs(u * v) / (1 + np.sqrt(np.maximum(1 - u**2 - v**2, 0)))
            powers = [directions.power([self.fit.currents * mask], lobes=0) for mask in self._masks(2)]
            band += 2 * share * np.sqrt(np.minimum(*powers))
        return directions.error_map(band * self.measurement.scale * self.measurement.wavelength)

    def _masks(self, groups: int) -> np.ndarray:
        """For all of x as one group, or for each of its two components."""
        return np.repeat(np.eye(groups), self.fit.sheet.count // groups, axis=1)

    def residuals(self) -> dict[str, np.ndarray]:
        """Each pass's amplitudes, at the planes' gains, less the modelled ones; NaN where none was measured."""
        planes = self.retrieval.planes
        gains = np.exp(self.fit.best.log_gains)[planes.index]
        residuals = {}
        for name, readings in self.measurement.readings.items():
            receivers = planes.amplitudes([name], self.fit.passes.components, most_samples=None).receivers
            modelled = self._modelled_amplitudes(displaced(receivers, planes.index, self.fit.best.offsets))
            residuals[name] = (np.abs(readings) * gains).astype(np.complex64)
            residuals[name][receivers.samples] -= modelled * self.measurement.scale
        return residuals

    def range_errors(self) -> list[RangeError]:
        """The error budget."""
        complex_noise_db = power_db(2 * self.fit.noise_variance)
        message = f"The noise is {-complex_noise_db:.0f} dB under the largest reading."
        lines = [
            RangeError(term="noise", state="bounded", level_db=None, message=message, size=complex_noise_db, unit="dB")
        ]

        gains_db = ", ".join(f"{-20 * gain / np.log(10):+z.2f}" for gain in self.fit.best.log_gains[1:])
        message = f"Taken out: {gains_db} dB against the nearest plane, which sets the level."
        lines.append(RangeError(term="plane_gain", state="corrected", level_db=None, message=message))

        lines.append(self._plane_offset())

        if self.statistics.mismatched:
            message = "The residual is not noise, so the error band is wider and the fit does not extrapolate."
            lines.append(RangeError(term="model", state="bounded", level_db=None, message=message))

        message = "With no phase it is not sought, and nor are backlash, leakage, stray sources and outliers."
        lines.append(RangeError(term="drift", state="unobservable", level_db=None, message=message))
        for term, message in NOT_IN_THE_BAND.items():
            lines.append(RangeError(term=term, state="unobservable", level_db=None, message=message))
        return lines

    def assumptions(self) -> list[str]:
        notes = ["The scan has no phase, so the far field's absolute phase is unknown. It is set to zero at the peak."]
        for component in self.measurement.aperture_components:
            if component not in self.retrieval.searches:
                notes.append(f"The pass {PASSES[component]} holds only noise, so that polarisation is taken as zero.")
        return notes

    def warnings(self) -> Iterator[Notice]:
        retrieval = self.retrieval
        yield from poor_fit(float(power_db(retrieval.misfit)))

        change = self._change_between_planes()
        if change < max(LEAST_CHANGE, LEAST_CHANGE_OVER_RESIDUAL * retrieval.misfit**0.5):
            yield Notice(
                code="planes-alike",
                message=f"The amplitudes change by only {change:.0%} from plane to plane, which hardly decides the "
                f"phase. Put the planes about {retrieval.planes.advised_spacing_m():.2g} m apart, or more.",
            )

        difference_db = self._difference_db
        if difference_db > NOTABLE_DIFFERENCE_DB:
            yield Notice(
                code="phase-ambiguous",
                message=f"The search ended at several solutions, whose patterns differ by up to {difference_db:.0f} dB "
                "of the peak. The error band covers them. Give the antenna's size and centre, or add a plane.",
            )

        if len(retrieval.searches) == 2 and not self.is_coherent:
            yield Notice(
                code="polarization-phase",
                message="The phase between Ex and Ey is unknown, so there is no axial ratio, circular level or "
                "cross-polar figure. To find it, add a pass ed with the probe along the diagonal between +x and +y.",
            )

        if retrieval.is_grown:
            width_m, height_m = np.multiply(retrieval.antenna.size, self.measurement.wavelength)
            yield Notice(
                code="aperture-grown",
                message=f"The stated aperture does not fit the amplitudes, but one of {width_m:.3g} by {height_m:.3g} "
                "m does. Check the antenna's size, centre and distance.",
            )

    def _differences_of_alternatives(self) -> Iterator[np.ndarray]:
        components = self.fit.sheet.components
        for component, search in self.retrieval.searches.items():
            for currents in search.cost.currents(search.outcome.alternatives - search.outcome.best):
                yield np.concatenate([currents * (own == component) for own in components])

    def _level_db(self, currents: np.ndarray) -> float:
        """The peak of some currents' pattern, relative to that of the fitted one."""
        return round(float(power_db(self.directions.peak(currents) / self.directions.peak(self.fit.currents))), 1)

    def _error_draws(self) -> np.ndarray:
        """Random errors of the currents from the posterior, less any common phase, which amplitudes cannot show."""
        fit = self.fit
        currents = fit.currents
        draws = fit.error_draws(DRAWS, np.random.default_rng(0))
        # With no diagonal pass, each polarisation has a common phase of its own.
        groups = 1 if self.is_coherent else len(self.retrieval.searches)
        for mask in self._masks(groups):
            in_group = mask * currents
            # A small phase ε adds jεx to the currents x. It is measured on the readings, against AᴴAx, so that
            # modes which the scan does not see have no say in it.
            back_projected = fit.vectors @ (fit.singular_values**2 * (in_group @ fit.vectors.conj()))
            phases = (draws @ back_projected.conj()).imag / (in_group @ back_projected.conj()).real
            draws -= 1j * np.outer(phases, in_group)
        return draws

    def _plane_offset(self) -> RangeError:
        wavelength_mm = 1e3 * self.measurement.wavelength
        hidden = self.retrieval.hidden_offset
        if hidden is None:
            offsets_mm = ", ".join(f"({x:z.2g}, {y:z.2g})" for x, y in self.fit.best.offsets[1:] * wavelength_mm)
            message = f"Taken out: {offsets_mm} mm in x and y against the nearest plane."
            return RangeError(term="plane_offset", state="corrected", level_db=None, message=message)
        tilt_deg = np.degrees(np.arctan(hidden / np.ptp(self.retrieval.planes.heights)))
        message = (
            f"None was found. The scan could hide {hidden * wavelength_mm:.2g} mm, which would tilt the beam by "
            f"{tilt_deg:.2g}°. The error band does not include that."
        )
        return RangeError(term="plane_offset", state="unobservable", level_db=None, message=message)

    def _modelled_amplitudes(self, receivers: Receivers) -> np.ndarray:
        return np.abs(self.fit.sheet.readings(receivers, self.fit.currents))

    def _change_between_planes(self) -> float:
        """The relative rms change of the modelled amplitudes, from the nearest plane straight on to the farthest."""
        planes = self.retrieval.planes
        ahead = np.zeros((planes.count, 3))
        ahead[:, 2] = np.ptp(planes.heights)
        on_nearest = self.fit.reading_planes == 0
        near = self._modelled_amplitudes(self.fit.receivers)[on_nearest]
        far = self._modelled_amplitudes(displaced(self.fit.receivers, planes.index, ahead))[on_nearest]
        return float(np.sqrt(energy(near - far) / energy(near)))
