"""The option `elements`: where an array's elements lie, and what they were meant to do."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from nf2ff.utils.schema import Coordinate, Length, Strict

#: The calibration solves a dense system with a row for each element, whose time grows as the cube of their number.
MOST_ELEMENTS = 2048

Count = Annotated[int, Field(ge=1, le=MOST_ELEMENTS)]
#: θ and φ, in degrees.
Steering = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-360, le=360)]]


class Lattice(Strict):
    """Elements in regular rows. They are numbered from the least x and y, with x running fastest."""

    shape: tuple[Count, Count]
    """The number of elements along x and along y."""
    pitch_m: tuple[Length, Length]
    """The distance between elements along x, and between rows along y, in metres."""
    center_m: tuple[Coordinate, Coordinate] = (0.0, 0.0)
    """The x and y of the array's centre in the scan's coordinates, in metres."""
    row_shift: Annotated[float, Field(ge=-1, le=1)] = 0.0
    """The shift of every second row along x, in pitches: 0.5 for a triangular lattice."""


class ElementOptions(Strict):
    """An array of 2 to 2,048 elements. Give `positions_m` or `lattice`. Any other key asks for corrections."""

    positions_m: tuple[tuple[Coordinate, Coordinate], ...] | None = None
    """The x and y of each element in the scan's coordinates, in metres."""
    lattice: Lattice | None = None
    """The positions as regular rows."""
    amplitude_db: tuple[Annotated[float, Field(ge=-200, le=200)], ...] | None = None
    """Each element's intended amplitude, in decibels; all alike if left out."""
    phase_deg: tuple[Annotated[float, Field(ge=-1e6, le=1e6)], ...] | None = None
    """Each element's intended phase in degrees, to which any steering is added."""
    steer_deg: Steering | None = None
    """The intended beam's θ and φ, in degrees. Of several beams, only those that point there get corrections."""
    beam_steer_deg: dict[str, Steering] | None = None
    """The same for each beam of a scan, by its label. A beam that is left out gets no corrections."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.positions_m is None) == (self.lattice is None):
            raise ValueError("give either positions_m or lattice")
        if self.steer_deg is not None and self.beam_steer_deg is not None:
            raise ValueError("give either steer_deg or, for each beam, beam_steer_deg; not both")
        count = self.lattice.shape[0] * self.lattice.shape[1] if self.lattice else len(self.positions_m or ())
        if not 2 <= count <= MOST_ELEMENTS:
            raise ValueError(f"it has {count:,} elements, but must have from 2 to {MOST_ELEMENTS:,}")
        if self.positions_m and len(set(self.positions_m)) < count:
            raise ValueError("two elements have the same position")
        for name, values in (("amplitude_db", self.amplitude_db), ("phase_deg", self.phase_deg)):
            if values is not None and len(values) != count:
                raise ValueError(f"{name} has {len(values)} values for {count} elements")
        return self


def element_positions_m(options: ElementOptions) -> np.ndarray:
    """The x and y of each element, of shape (elements, 2)."""
    lattice = options.lattice
    if lattice is None:
        return np.array(options.positions_m)
    rows, columns = np.indices(lattice.shape[::-1]).reshape(2, -1)
    shifted_columns = columns + lattice.row_shift * (rows % 2)
    positions = np.column_stack([shifted_columns, rows]) * lattice.pitch_m
    middle = (positions.min(axis=0) + positions.max(axis=0)) / 2
    return positions - middle + lattice.center_m


def intended_weights(options: ElementOptions, wavelength_m: float, beam: str | None) -> np.ndarray | None:
    """Each element's intended complex weight, steering included, of shape (elements,). None if none was intended."""
    steer_deg = options.steer_deg
    if options.beam_steer_deg is not None:
        if beam is None or beam not in options.beam_steer_deg:
            return None
        steer_deg = options.beam_steer_deg[beam]
    if options.amplitude_db is None and options.phase_deg is None and steer_deg is None:
        return None
    theta, phi = np.radians(steer_deg or (0, 0))
    # How far each element lies ahead of the origin toward the beam, in wavelengths.
    paths = element_positions_m(options) @ [np.cos(phi), np.sin(phi)] * np.sin(theta) / wavelength_m
    phases = np.radians(options.phase_deg or 0) - 2 * np.pi * paths
    amplitudes = 10 ** (np.array(options.amplitude_db or 0) / 20)
    return amplitudes * np.exp(1j * phases)
