"""A scan as a file states it, and the one place where `input` options complete and correct it."""

from dataclasses import dataclass, field

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.options import InputOptions
from nf2ff.scan import LIGHT_SPEED, Scan, TimeConvention, sample_points


@dataclass
class Lengths:
    values: np.ndarray
    #: As the file spells it; None where the file does not say.
    unit: str | None

    def metres(self, name: str, told: str | None = None) -> np.ndarray:
        unit = told or self.unit
        if unit is None:
            raise InputError(f"The file gives no unit for {name}: set input.length_unit.")
        return self.values.astype(float) * units.factor(unit, units.LENGTHS, name)


@dataclass
class RawScan:
    """Positions and fields have any of the shapes that `Scan` takes."""

    x: Lengths
    y: Lengths
    z: Lengths | None
    fields: dict[str, np.ndarray]
    frequency_hz: np.ndarray | None = None
    field_unit: str = "V/m"
    time_convention: TimeConvention = "+jwt"
    aperture_size: Lengths | None = None
    aperture_center: Lengths | None = None
    notes: list[str] = field(default_factory=list)


def assemble(raw: RawScan, told: InputOptions) -> Scan:
    _require_complete(raw, told)
    count = 1 if raw.frequency_hz is None else raw.frequency_hz.size
    x, y, z = sample_points(
        count,
        raw.x.metres("x", told.length_unit),
        raw.y.metres("y", told.length_unit),
        0.0 if raw.z is None else raw.z.metres("z", told.length_unit),
        {name: values.shape for name, values in raw.fields.items()},
    )
    frequency, rows = _frequencies(raw.frequency_hz, told.frequency_hz)
    if told.distance_m is not None:
        z = z - _nearest_plane(z, LIGHT_SPEED / max(frequency.max(), 1)) + told.distance_m
    size, center = (
        None if lengths is None else lengths.metres(name, lengths.unit or told.length_unit or "m")
        for name, lengths in (("aperture_size", raw.aperture_size), ("aperture_center", raw.aperture_center))
    )
    return Scan(
        frequency,
        x,
        y,
        z,
        **{name: values.reshape(count, -1)[rows] for name, values in raw.fields.items()},
        aperture_size=size,
        aperture_center=center,
        field_unit=raw.field_unit,
        time_convention=told.time_convention or raw.time_convention,
        notes=raw.notes,
    )


def _require_complete(raw: RawScan, told: InputOptions) -> None:
    """Name everything that is missing at once, so that the user needs only one more try."""
    missing = []
    if raw.frequency_hz is None and told.frequency_hz is None:
        missing.append("the frequency (set input.frequency_hz)")
    if told.length_unit is None and None in (raw.x.unit, raw.y.unit):
        missing.append("the unit of its positions (set input.length_unit)")
    if raw.z is None and told.distance_m is None:
        missing.append("the distance z from the antenna (set input.distance_m)")
    if missing:
        raise InputError(f"The file does not give {' or '.join(missing)}.")


def _frequencies(stated: np.ndarray | None, told: float | None) -> tuple[np.ndarray, slice]:
    """The frequencies to use, and their rows in the fields."""
    if told is None:
        assert stated is not None
        return stated.ravel(), slice(None)
    if stated is None or stated.size == 1:
        return np.array([told]), slice(None)
    nearest = int(np.abs(stated - told).argmin())
    if not abs(stated.flat[nearest] - told) <= 1e-4 * told:
        raise InputError(
            f"input.frequency_hz is {told / 1e9:g} GHz, but the nearest of the file's {stated.size} "
            f"frequencies is {stated.flat[nearest] / 1e9:g} GHz."
        )
    return stated.ravel()[[nearest]], slice(nearest, nearest + 1)


def _nearest_plane(z: np.ndarray, wavelength: float) -> float:
    """The mean height of the samples nearest the antenna, so that scatter in z is kept."""
    heights = np.sort(z)
    breaks = np.flatnonzero(np.diff(heights) > wavelength / 20)
    return float(heights[: breaks[0] + 1 if len(breaks) else None].mean())
