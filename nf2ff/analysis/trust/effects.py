"""What errors in the readings do to the pattern."""

from functools import cached_property

import numpy as np

from nf2ff.analysis.trust.direction_grid import DirectionGrid
from nf2ff.inference.scan_model import ScanModel
from nf2ff.utils.decibels import power_db


class Effects:
    """Carries errors of the readings through the fit, which is linear in them, to the currents x and the pattern.

    Both are relative to the largest reading. With `safely`, an error is fitted under the safe regularization, as it
    would be if it were large.
    """

    def __init__(self, scan_model: ScanModel) -> None:
        self.scan_model = scan_model
        self.corrected = scan_model.best.corrected
        self.posterior = scan_model.best.posterior
        self.measurement = self.corrected.measurement
        self.directions = DirectionGrid(scan_model.best.sources)
        #: The most probable currents that give the pattern.
        self.currents = self.posterior.currents * scan_model.radiating

    def of_errors(self, errors: np.ndarray, safely: bool = False) -> np.ndarray:
        """The currents that each row of errors in the readings would add."""
        return self.posterior.respond(errors, safely) * self.scan_model.radiating

    def of_parameters(self, parts: np.ndarray, safely: bool = False) -> np.ndarray:
        """The currents that the error terms would add, for each column of their real and imaginary parts."""
        return self.of_errors(self.corrected.in_readings(parts).T, safely)

    def of_gains(self, gains: np.ndarray, safely: bool = False) -> np.ndarray:
        """The currents that each row of relative errors, one for each sample, would add."""
        return self.of_errors(self.posterior.modelled * gains[:, self.measurement.receivers.samples], safely)

    def level_db(self, currents: np.ndarray) -> float:
        """The peak of some currents' pattern, relative to that of the fitted pattern."""
        return self.power_level_db(self.directions.peak(currents))

    def power_level_db(self, power: float) -> float:
        return round(float(power_db(power / self._peak)), 1)

    @cached_property
    def _peak(self) -> float:
        return self.directions.peak(self.currents) or 1e-300
