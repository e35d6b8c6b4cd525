"""What kind of beam a pattern has, which decides the figures that mean something for it."""

from functools import cached_property
from typing import Literal

import numpy as np

from nf2ff.analysis import beam
from nf2ff.analysis.beam import HALF_POWER, Skirt
from nf2ff.analysis.figures import BandedPattern
from nf2ff.analysis.outline import Region, Widths
from nf2ff.analysis.split import find_split

#: The field's slope at half power times the beam's width. It is about 1 for a Gaussian or a uniform aperture's
#: beam and under 1.3 for any single element's, so a beam with more has a flat top.
LEAST_FLAT_STEEPNESS = 1.5
#: How many times further one skirt reaches than the opposite one, in a shaped beam. A cosecant's has about 4, and
#: a faulty array whose first null is filled on one side under 2.5.
LEAST_SKIRT_RATIO = 3.0
#: In degrees. A beam that is rolled by less counts as square to the axes, as a tilted mounting can turn it so far.
LEAST_ROLL_DEG = 3.0


class BeamShape:
    """The outline of one pattern's beam, any null that splits it, and its skirts."""

    def __init__(self, pattern: BandedPattern) -> None:
        self.pattern = pattern
        self.widths = Widths.of(pattern)
        self.split = find_split(pattern)

    @property
    def kind(self) -> Literal["pencil", "fan", "shaped", "split"]:
        if self.split is not None:
            return "split"
        if self.is_flat or self.long_skirts:
            return "shaped"
        return "pencil" if self.region.axis_deg() is None else "fan"

    @cached_property
    def is_flat(self) -> bool:
        """Whether the beam has a flat top, in any plane."""
        edges = [chord.edge for chord in vars(self.widths).values() if chord.is_closed]
        return any(edge.slopes.min() * edge.angles.sum() > LEAST_FLAT_STEEPNESS for edge in edges)

    @cached_property
    def region(self) -> Region:
        """The half-power beam. A flat one's peak may lie at its very edge, so its spokes leave from its middle."""
        region = Region.of(self.pattern, self.widths, self.pattern.peak_point.direction)
        for _ in range(2 if self.is_flat else 0):
            if beam.relative_power(self.pattern.hemisphere, region.middle()) > HALF_POWER:
                region = Region.of(self.pattern, self.widths, region.middle())
        return region

    @property
    def axis_deg(self) -> float | None:
        """The bearing along which the beam is split, or else long. None for a round beam or a ring."""
        if self.split is None:
            return self.region.axis_deg()
        return None if self.split.is_ring else self._bearing_to_null_deg()

    @cached_property
    def roll_deg(self) -> float:
        """How far the beam's own axes are turned from the frame's, from -45° to 45°; 0 if hardly at all."""
        roll_deg = ((self.axis_deg or 0) + 45) % 90 - 45
        return roll_deg if abs(roll_deg) >= LEAST_ROLL_DEG else 0.0

    @cached_property
    def skirts(self) -> list[Skirt]:
        """Those along the beam's own axes, a quarter turn apart. In a split beam the first passes the other lobe."""
        first_deg = self.roll_deg if self.split is None else self._bearing_to_null_deg()
        tangents = self.pattern.tangents(self.pattern.peak_point.direction, first_deg + 90 * np.arange(4))
        return beam.skirts(self.pattern.hemisphere, tangents, [int(self.split is not None), 0, 0, 0])

    @property
    def long_skirts(self) -> list[Skirt]:
        """Those that are shaped, as a cosecant beam's is."""
        pairs = zip(self.skirts, self.skirts[2:] + self.skirts[:2], strict=True)
        return [
            one for one, other in pairs if one.reach and other.reach and one.reach > LEAST_SKIRT_RATIO * other.reach
        ]

    def _bearing_to_null_deg(self) -> float:
        assert self.split is not None
        tangents = self.pattern.tangents(self.pattern.peak_point.direction, np.array([0, 90]))
        toward_x, toward_y = tangents @ self.split.null.direction
        return float(np.degrees(np.arctan2(toward_y, toward_x)))
