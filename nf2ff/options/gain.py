"""The option `gain`: what turns readings of S21 into a realised gain."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from nf2ff.errors import InputError
from nf2ff.scan import SAME_FREQUENCY
from nf2ff.utils.schema import Frequency, Strict

#: No antenna or set-up comes near this gain, so a value beyond it is not in dBi.
MOST_GAIN_DBI = 400

Dbi = Annotated[float, Field(gt=-MOST_GAIN_DBI, lt=MOST_GAIN_DBI)]
Margin = Annotated[float, Field(ge=0, le=MOST_GAIN_DBI)]
#: One value for all frequencies, or rows of a frequency in hertz and its value.
Tabulated = float | tuple[tuple[float, float], ...]


class GainOptions(Strict):
    """With this, the readings are S21 from the antenna's port to the probe's.

    A table has rows of a frequency in hertz and a value. It is interpolated linearly, and must span the scan.
    """

    probe_gain_dbi: Dbi | Annotated[tuple[tuple[Frequency, Dbi], ...], Field(min_length=1)]
    """The probe's realised gain on its axis, in dBi: one value or a table."""
    uncertainty_db: Margin | Annotated[tuple[tuple[Frequency, Margin], ...], Field(min_length=1)] = 0.0
    """How far that gain and the calibration of S21 together may be off either way, in decibels; or a table."""
    input_power_w: Annotated[float, Field(ge=1e-30, le=1e12)] | None = None
    """The power that is incident on the antenna's port in service, in watts. It gives the EIRP."""

    @model_validator(mode="after")
    def _check_tables(self) -> Self:
        for name, table in self:
            if isinstance(table, tuple) and len(dict(table)) < len(table):
                raise ValueError(f"the table {name} has a frequency twice")
        return self


def value_at(table: Tabulated, frequency_hz: float, name: str) -> float:
    """A table's value at a frequency. One outside the table raises an `InputError` that calls the table `name`."""
    if not isinstance(table, tuple):
        return table
    frequencies_hz, values = np.array(sorted(table)).T
    if not frequencies_hz[0] * (1 - SAME_FREQUENCY) <= frequency_hz <= frequencies_hz[-1] * (1 + SAME_FREQUENCY):
        raise InputError(
            f"The table of {name} runs from {frequencies_hz[0] / 1e9:g} to {frequencies_hz[-1] / 1e9:g} GHz, but the "
            f"scan has {frequency_hz / 1e9:g} GHz. Each of its rows is a frequency in hertz, and then a value."
        )
    return float(np.interp(frequency_hz, frequencies_hz, values))
