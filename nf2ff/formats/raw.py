"""A scan as a file states it, before the `input` options complete and correct it."""

from dataclasses import dataclass, field, replace

import numpy as np

from nf2ff import limits
from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.scan import TimeConvention


@dataclass
class Lengths:
    values: np.ndarray
    #: As the file spells it; None where the file does not say.
    unit: str | None

    def metres(self, name: str, told: str | None) -> np.ndarray:
        unit = told or self.unit
        if unit is None:
            raise InputError(f"The file gives no unit for {name}: set input.length_unit.")
        return self.values.astype(float) * units.factor(unit, units.LENGTHS, name)


@dataclass
class RawScan:
    """Positions and fields have any of the shapes that `Scan` takes."""

    format: str
    x: Lengths
    y: Lengths
    z: Lengths | None
    #: Keyed by component, or by one of `fields.UNNAMED`.
    fields: dict[str, np.ndarray]
    frequency_hz: np.ndarray | None = None
    field_unit: str = "V/m"
    time_convention: TimeConvention = "+jwt"
    #: A distance from the file's header, for a file with no z.
    distance_m: float | None = None
    aperture_size: Lengths | None = None
    aperture_center: Lengths | None = None
    notes: list[str] = field(default_factory=list)


def from_rows(rows: RawScan) -> RawScan:
    """Regroup a scan in which every array, the frequency too, has one entry for each row of a table."""
    positions = [lengths for lengths in (rows.x, rows.y, rows.z) if lengths is not None]
    count = len(rows.x.values)
    stated = np.zeros(count) if rows.frequency_hz is None else rows.frequency_hz
    frequencies, layer = np.unique(stated, return_inverse=True)
    limits.require(len(frequencies), limits.FREQUENCIES, "frequencies")
    order = np.lexsort([lengths.values for lengths in positions])
    fresh = np.r_[True, np.any([np.diff(lengths.values[order]) != 0 for lengths in positions], axis=0)]
    point, points = np.empty(count, np.intp), int(fresh.sum())
    point[order] = np.cumsum(fresh) - 1
    limits.require(len(frequencies) * points, limits.FIELD_VALUES, "samples × frequencies")
    cells, shape = layer * points + point, (len(frequencies), points)
    fields = {name: _averaged(values, cells, shape) for name, values in rows.fields.items()}
    x, y, *z = (replace(lengths, values=lengths.values[order[fresh]]) for lengths in positions)
    frequency_hz = None if rows.frequency_hz is None else frequencies
    return replace(rows, x=x, y=y, z=z[0] if z else None, fields=fields, frequency_hz=frequency_hz)


def _averaged(values: np.ndarray, cells: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """A few repeated samples are drift checks. Many are another sweep, which must not be mixed in."""
    known = ~np.isnan(values)
    values, cells = values[known], cells[known]
    repeats = np.bincount(cells, minlength=shape[0] * shape[1])
    if (repeats > 1).sum() > 0.25 * (repeats > 0).sum():
        raise InputError(
            f"Many positions appear more than once, up to {repeats.max()} times. If the rows are for several "
            "frequencies, planes or polarisations, each needs a column that says so: see input.names."
        )
    total = np.zeros(len(repeats), complex)
    np.add.at(total, cells, values)
    with np.errstate(invalid="ignore"):
        return (total / repeats).reshape(shape)
