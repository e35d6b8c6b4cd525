"""Estimating the systematic errors from a fit's residual, and taking them out of the readings."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from nf2ff.compiled import energy
from nf2ff.inference.dense import DensePosterior
from nf2ff.inference.information import NormalEquations, from_repeats, summed, visible_part
from nf2ff.inference.posterior import Assumptions, Posterior
from nf2ff.inference.selection import LEAST_GAIN_ALONE, Estimate, Selection, lone_gain
from nf2ff.inference.systematic import ErrorTerms
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import PatchGrid

#: An error that shows with less of the readings' energy than this is within what patches get wrong of an exact field.
NEGLIGIBLE = 10 ** (-55 / 10)
#: How many times the control's evidence an error must have.
OVER_CONTROL = 4.0
#: Stripes are taken for drift if their evidence is this many times the rest of the residual's, or that in phase
#: this many times that in amplitude.
OVER_THE_REST, PHASE_OVER_AMPLITUDE = 1.5, 2.0
#: The most of the scan's area that may lie before the patches, for a matrix-free fit to tell leakage from them.
MOST_SHADOW = 0.8


@dataclass(frozen=True, eq=False)
class Corrections:
    #: The complex parameters that were taken out of the readings.
    parameters: np.ndarray
    #: The readings without them, for each target.
    data: list[np.ndarray]
    #: The terms that are present, whether or not the options let them be taken out.
    estimates: dict[str, Estimate]
    #: The evidence that the freedom to correct them costs.
    cost: float


class Linearisation:
    """How the readings depend on the systematic errors, about one fit."""

    def __init__(
        self,
        measurement: Measurement,
        grid: PatchGrid,
        posteriors: Sequence[Posterior],
        assumed: Assumptions,
        terms: ErrorTerms,
        applied: np.ndarray,
    ) -> None:
        """`applied` are the parameters that were taken out of the readings that `posteriors` fitted."""
        self.posteriors, self.terms, self.applied = posteriors, terms, applied
        self.systems = [system for system in measurement.systems for _ in system.targets]
        self.weights = [assumed.row_weights(system.samples) for system in self.systems]
        self.moves = terms.displacements(measurement, grid, posteriors, applied)
        #: For each target, the derivative of its readings by each parameter.
        self.designs = [terms.design(*each) for each in zip(self.systems, posteriors, self.moves, strict=True)]
        # A wave along the axis spreads past the patches by about a Fresnel zone.
        lit = grid.region.padded(np.sqrt(measurement.points[0, 2])).clipped(measurement.footprint)
        self._shadow = np.prod(lit.size) / np.prod(measurement.footprint.size)
        samples = len(measurement.scan.x)
        intensity = np.sum([np.bincount(p.target.samples, np.abs(p.modelled) ** 2, samples) for p in posteriors], 0)
        #: The modelled intensity at each sample, with a peak of 1.
        self.intensity = intensity / max(intensity.max(), 1e-300) + 1e-30

    def corrected(self, parameters: np.ndarray) -> list[np.ndarray]:
        """Each target's readings as they would be with no errors, at the recorded positions."""
        inverse_gain, data = np.exp(-self.terms.log_gain(parameters, self.intensity)), []
        for system, posterior, moves in zip(self.systems, self.posteriors, self.moves, strict=True):
            target = posterior.target
            readings = (target.data - self.terms.additions(parameters, system, posterior)) * inverse_gain[
                target.samples
            ]
            for move, backlash in zip(moves, parameters[self.terms.backlashes].real, strict=True):
                readings -= move.by(backlash)
            data.append(readings)
        return data

    def in_readings(self, parts: np.ndarray) -> list[np.ndarray]:
        """For each target, the errors (count, readings) that columns of real parameters cause, to first order."""
        parameters = self.terms.as_complex(parts)
        mean_gain = self.intensity @ self.terms.gain_basis @ parameters[self.terms.gains] / self.intensity.sum()
        pairs = zip(self.designs, self.posteriors, strict=True)
        return [(design @ parameters).T - np.outer(mean_gain, posterior.modelled) for design, posterior in pairs]

    @cached_property
    def _extended_designs(self) -> list[sparse.csr_array]:
        """With one more column: what the readings that were fitted lack, as they were moved back by an older fit."""
        triples = zip(self.designs, self.corrected(self.applied), self.posteriors, strict=True)
        return [
            sparse.hstack([design, sparse.csr_array((data - p.modelled - p.residual)[:, None])], format="csr")
            for design, data, p in triples
        ]

    def _summed(self, parts: Sequence[NormalEquations]) -> NormalEquations:
        return summed(parts, self.posteriors).last_held_at(-1)

    @cached_property
    def from_repeats(self) -> NormalEquations:
        each = zip(self.systems, self.weights, self._extended_designs, self.posteriors, strict=True)
        return self._summed([from_repeats(s, self.terms.places, w, design, p.residual) for s, w, design, p in each])

    @cached_property
    def from_model(self) -> NormalEquations:
        """From the rest of the residual, in the directions that the currents cannot mimic."""
        pairs = list(zip(self.posteriors, self._extended_designs, strict=True))
        equations = self._summed([NormalEquations(*posterior.information(design)) for posterior, design in pairs])
        equations += self.from_repeats * -1
        if not isinstance(self.posteriors[0], DensePosterior):
            # There `information` counts all of an error as visible. That is untrue of a slow drift, and of
            # leakage unless the scan reaches well past the patches.
            mimicked = self.terms.smooth.copy()
            mimicked[self.terms.leakages] = self._shadow > MOST_SHADOW
            return equations.silent_on(mimicked)
        weighted = [design * weights[:, None] for design, weights in zip(self.designs, self.weights, strict=True)]
        whole = summed([NormalEquations.of(design, np.zeros(design.shape[0])) for design in weighted], self.posteriors)
        return visible_part(equations, whole.normal)

    def _stripes(self, origin: np.ndarray | None) -> np.ndarray:
        """A row for each schedule and then the control, with a column each for amplitude and phase."""
        normal, slope = self.from_model.as_real(origin)
        gains = [[lone_gain(component, normal, slope) for component in own] for own in self.terms.drift_components]
        return np.array([np.reshape(own, (-1, 2)).max(axis=0) for own in gains])

    @cached_property
    def stripes(self) -> np.ndarray:
        """The evidence that the residual is still striped along each set of lines."""
        return self._stripes(None)

    @cached_property
    def least_evidence(self) -> float:
        """That of an error which is negligible."""
        pairs = zip(self.posteriors, self.weights, strict=True)
        return NEGLIGIBLE * sum(energy(p.modelled * weights) / p.noise_variance for p, weights in pairs)

    @property
    def overdispersion(self) -> float:
        """How many times the noise's variance must be taken, for faults of the model not to pass as errors.

        Such faults stripe the residual across the scan's lines as much as along them; drift does not.
        """
        across = self.stripes[-1].max() if self.terms.has_control else self.stripes.max(axis=1).min()
        return max(1.0, max(OVER_CONTROL * across, self.least_evidence) / LEAST_GAIN_ALONE)

    def _stripes_are_drift(self, strained: bool) -> bool:
        """A stray wave stripes amplitude and phase alike, while a receiver drifts mostly in phase.

        Where the model is known to be at fault, only stripes that make up most of the residual count.
        """
        schedules = len(self.terms.schedules)
        drifted = self.applied[self.terms.gains].any()
        amplitude, phase = (self._stripes(self.applied) if drifted else self.stripes)[:schedules].max(axis=0)
        strongest = max(range(len(self.posteriors)), key=lambda index: energy(self.posteriors[index].modelled))
        posterior = self.posteriors[strongest]
        residual = energy(posterior.residual * self.weights[strongest]) / posterior.noise_variance
        if max(amplitude, phase) > OVER_THE_REST * (residual - self.stripes[:schedules].max()):
            return True
        return not strained and phase > PHASE_OVER_AMPLITUDE * amplitude

    def _select(self, with_stripes: bool) -> Selection:
        from_model = self.from_model * (1 / self.overdispersion)
        if not with_stripes:
            from_model = from_model.silent_on(np.arange(self.terms.count) < self.terms.gains.stop)
        return Selection(self.terms.components, *(self.from_repeats + from_model).as_real(self.applied))

    def survey(self, strained: bool) -> Selection:
        """All that may be there, with the stripes taken for drift unless the model is known to be at fault."""
        return self._select(not strained or self._stripes_are_drift(strained))

    def correct(self, allowed: Collection[str], strained: bool) -> Corrections:
        """One Gauss-Newton step. All targets share the gain and the backlash. Only the terms `allowed` are applied."""
        selection = self._select(self._stripes_are_drift(strained))
        estimates, cost = selection.estimates()
        untied = "drift" in estimates and not self.from_repeats.normal.any()
        if untied and isinstance(self.posteriors[0], DensePosterior):
            estimates = selection.estimates(*self._with_prior(estimates["drift"]))[0]
        parameters = np.zeros(self.terms.count, complex)
        for term in (term for term in estimates if term in allowed):
            parameters += self.terms.as_complex(estimates[term].mean)
        return Corrections(parameters, self.corrected(parameters), estimates, cost)

    def _with_prior(self, drift: Estimate) -> tuple[np.ndarray, np.ndarray]:
        """The exact likelihood, which also counts it against a drift that it takes strong currents to mimic.

        That would find drift in any scan, but it sharpens one that is known to be there. The gain's
        amplitude is held, as the prior always prefers weaker readings.
        """
        parts = []
        for posterior, design in zip(self.posteriors, self._extended_designs, strict=True):
            assert isinstance(posterior, DensePosterior)
            parts.append(NormalEquations(*posterior.likelihood(design)))
        normal, slope = (self._summed(parts) * (1 / self.overdispersion)).as_real(self.applied)
        amplitudes, held = np.arange(self.terms.gains.stop), 1e3 * normal.diagonal().max()
        normal[amplitudes, amplitudes] += held
        slope[amplitudes] += held * drift.mean[amplitudes]
        return normal, slope
