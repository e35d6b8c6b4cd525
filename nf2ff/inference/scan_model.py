"""What was learnt of one scan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nf2ff.inference.blend import Blend
from nf2ff.inference.corrections import NOISELESS, Corrected
from nf2ff.inference.dense import DensePosterior
from nf2ff.inference.placement import MARGIN
from nf2ff.inference.posterior import Posterior
from nf2ff.inference.span import DenseSpan
from nf2ff.model.source_basis import SourceBasis
from nf2ff.utils.compiled import energy

#: The evidence that a more pliant model must gain, in nats for each value that it takes from the readings. Its prior
#: is learnt from the same readings, which alone gains up to about this.
LEAST_GAIN = 1.0
#: White noise gives a fit an `excess` of 1, to within about so much.
EXCESS_SCATTER = 0.08
MOST_EXCESS = 1.25
#: The share of a fit's values that may come from beyond each end of the depth that is reported.
FRINGE = 0.03


@dataclass(frozen=True, eq=False)
class Fit:
    """Corrected readings, and the currents that one model of the antenna finds in them."""

    corrected: Corrected
    posterior: Posterior

    @property
    def sources(self) -> SourceBasis:
        return self.corrected.layout.sources

    @property
    def is_deep(self) -> bool:
        """Whether the volume carries current, and not the sheet alone."""
        return self.sources.dipoles(self.posterior.currents) is not None

    @cached_property
    def extent_in_z(self) -> tuple[float, float]:
        """The z of the front and of the back of the sources that the fit relies on, in the scan's coordinates."""
        plane = self.corrected.layout.plane
        if not (self.is_deep and isinstance(self.posterior, DensePosterior | Blend)):
            return plane, plane
        z, determined = self.posterior.determined_depths()
        back, front = np.quantile(z, [FRINGE, 1 - FRINGE], weights=determined, method="inverted_cdf")
        return plane + float(front), plane + float(back)

    @property
    def is_mismatched(self) -> bool:
        """Whether the readings hold errors that neither the noise nor any source or error term explains."""
        excess, corrected = self.posterior.excess, self.corrected
        return excess > MOST_EXCESS and excess * corrected.misfit > NOISELESS and not corrected.noise.is_guess

    @property
    def is_strained(self) -> bool:
        """Whether it is mismatched, or shows signs of such errors beside a correction, whose doubt would hide most."""
        return self.is_mismatched or (bool(self.corrected.estimates) and self.posterior.excess > 1 + EXCESS_SCATTER)

    @property
    def dense_span(self) -> DenseSpan | None:
        span = self.corrected.layout.span
        return span if isinstance(span, DenseSpan) else None

    def gain_over(self, other: "Fit") -> float:
        """In nats."""
        return self.posterior.evidence - other.posterior.evidence

    def outweighs(self, plainer: "Fit") -> bool:
        """Whether it has so much more evidence than a plainer model that its greater freedom cannot be the cause.

        More freedom also gains by taking in errors that nothing explains, the more so the larger they are. A model that
        leaves none need only gain.
        """
        if plainer.is_mismatched and not self.is_mismatched:
            return self.gain_over(plainer) > 0
        return self.gain_over(plainer) > LEAST_GAIN * self.posterior.freedom * max(self.posterior.excess, 1)

    def misfit_of(self, modelled: np.ndarray) -> float:
        """The squared residual of some modelled readings over the squared data, without the outliers."""
        corrected = self.corrected
        return energy((corrected.data - modelled)[corrected.noise.kept]) / corrected.measurement.energy

    @cached_property
    def misfit(self) -> float:
        return self.misfit_of(self.posterior.modelled)

    @property
    def least_misfit(self) -> float:
        """What the sources must leave. A cautious fit leaves more on purpose."""
        return self.misfit if self.corrected.noise.is_guess else min(self.misfit, self.corrected.misfit)


@dataclass(frozen=True, eq=False)
class ScanModel:
    """The model of one pattern, which a solver fits and the error band is taken from."""

    #: The most probable model, with every error that was found taken out.
    best: Fit
    #: What the solver fits: the same, but for the corrections that the options turn off.
    fitted: Fit
    #: Those of the errors that the options let be corrected.
    allowed: set[str]
    #: Whether the options or the file gave the antenna's size.
    size_given: bool
    #: The misfit before the support grew sideways, if it did.
    outgrown_misfit: float | None
    #: Whether the antenna lies well away from z = 0, which suggests a wrong distance.
    is_displaced: bool
    #: Which entries of x belong to weak sources apart from the antenna.
    stray: np.ndarray
    #: Which belong to its images in the walls, and which to the boxes of `aperture.exclude`.
    images: np.ndarray
    excluded: np.ndarray
    #: Whether the options say that the antenna is an array of elements in one plane.
    is_planar_array: bool

    @property
    def stray_removed(self) -> bool:
        """With no size given, nothing says that they are not part of the antenna."""
        return self.size_given and "stray" in self.allowed

    @cached_property
    def radiating(self) -> np.ndarray:
        """Which entries of x give the pattern."""
        return ~((self.stray & self.stray_removed) | self.images | self.excluded)

    @property
    def is_oversize(self) -> bool:
        """Whether the pattern comes in part from beyond the antenna and its margin."""
        layout = self.best.corrected.layout
        # A stray source hides the antenna's centre, and the patches may have grown only to reach the true one.
        excess = np.subtract(layout.support.main.size, layout.antenna.size)
        return not (self.stray | self.images).any() or bool((excess > 4 * MARGIN).any())

    @property
    def shared_errors(self) -> dict[str, np.ndarray]:
        """The parameters of the errors that were found, and that the scan's other patterns will have too."""
        corrected = self.best.corrected
        shared = corrected.estimates.keys() & {term.name for term in corrected.errors.terms if term.is_shared}
        return {name: corrected.errors.by_term(corrected.estimates[name].mean)[name] for name in shared}
