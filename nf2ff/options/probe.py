"""The probe that measured a scan."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from nf2ff.utils.schema import Strict

#: In metres.
INCH = 0.0254
#: Inside width and height in inches. Most, but not all, are twice as wide as high.
WAVEGUIDES = {
    "WR-2300": (23.0, 11.5), "WR-2100": (21.0, 10.5), "WR-1800": (18.0, 9.0), "WR-1500": (15.0, 7.5),
    "WR-1150": (11.5, 5.75), "WR-975": (9.75, 4.875), "WR-770": (7.7, 3.85), "WR-650": (6.5, 3.25),
    "WR-510": (5.1, 2.55), "WR-430": (4.3, 2.15), "WR-340": (3.4, 1.7), "WR-284": (2.84, 1.34),
    "WR-229": (2.29, 1.145), "WR-187": (1.872, 0.872), "WR-159": (1.59, 0.795), "WR-137": (1.372, 0.622),
    "WR-112": (1.122, 0.497), "WR-90": (0.9, 0.4), "WR-75": (0.75, 0.375), "WR-62": (0.622, 0.311),
    "WR-51": (0.51, 0.255), "WR-42": (0.42, 0.17), "WR-34": (0.34, 0.17), "WR-28": (0.28, 0.14),
    "WR-22": (0.224, 0.112), "WR-19": (0.188, 0.094), "WR-15": (0.148, 0.074), "WR-12": (0.122, 0.061),
    "WR-10": (0.1, 0.05), "WR-8": (0.08, 0.04), "WR-6": (0.065, 0.0325), "WR-5": (0.051, 0.0255),
    "WR-4": (0.043, 0.0215), "WR-3": (0.034, 0.017),
}  # fmt: skip

#: How far the φ of a table may lie from an even grid, in degrees. It allows for a file's rounding.
PHI_TOLERANCE_DEG = 0.01

#: A waveguide's inside width or height, in metres.
Size = Annotated[float, Field(ge=1e-6, le=10)]
Value = Annotated[float, Field(ge=-1e30, le=1e30)]


def _known_waveguide(name: str) -> str:
    """The name as `WAVEGUIDES` spells it, from "wr90", "WR 90" or "90"."""
    plain = "WR-" + name.upper().removeprefix("WR").strip("- ")
    if plain not in WAVEGUIDES:
        raise ValueError(f"the known waveguides are {', '.join(WAVEGUIDES)}; give any other by probe.size_m")
    return plain


class ComplexTable(Strict):
    """Complex values, with a row for each θ and a column for each φ."""

    re: tuple[tuple[Value, ...], ...]
    """The real parts."""
    im: tuple[tuple[Value, ...], ...]
    """The imaginary parts."""

    def values(self) -> np.ndarray:
        """The table as one complex array."""
        return np.array(self.re) + 1j * np.array(self.im)


class ProbePattern(Strict):
    """The probe's far field as it transmits along its own +z, polarised along its own x, under exp(+jωt).

    The phase origin is the point whose position the scan records. The scale does not matter.
    """

    frequency_hz: Annotated[float, Field(gt=0)] | None = None
    """The frequency in hertz. It may be left out of a single pattern, which then serves every frequency."""
    theta_deg: tuple[Value, ...]
    """The θ of each row, in degrees: four or more values that rise from 0 to at least 60."""
    phi_deg: tuple[Value, ...]
    """The φ of each column, in degrees: evenly round the circle from 0, or just [0, 90] for a symmetric probe."""
    e_theta: ComplexTable
    """The θ component, in any linear unit."""
    e_phi: ComplexTable
    """The φ component, in the same unit."""

    @model_validator(mode="after")
    def _check_grid(self) -> Self:
        theta = np.array(self.theta_deg)
        if len(theta) < 4 or theta[0] != 0 or theta[-1] < 60 or (np.diff(theta) <= 0).any():
            raise ValueError("theta_deg must rise from 0 to at least 60 in four or more values")
        if not self._goes_round_evenly() and self.phi_deg != (0, 90):
            raise ValueError("phi_deg must go evenly round the circle from 0, or be [0, 90]")
        for rows in (self.e_theta.re, self.e_theta.im, self.e_phi.re, self.e_phi.im):
            if len(rows) != len(theta) or any(len(row) != len(self.phi_deg) for row in rows):
                raise ValueError("e_theta and e_phi need a row for each theta_deg and a column for each phi_deg")
        return self

    def _goes_round_evenly(self) -> bool:
        count = self.distinct_phis
        if count < 4:
            return False
        even_deg = np.arange(count) * 360 / count
        return np.allclose(self.phi_deg[:count], even_deg, atol=PHI_TOLERANCE_DEG)

    @property
    def distinct_phis(self) -> int:
        """The number of columns, without a last one at 360° that repeats the first."""
        repeats_first = self.phi_deg[-1:] == (360,)
        return len(self.phi_deg) - 1 if repeats_first else len(self.phi_deg)


class ProbeOptions(Strict):
    """The probe, by one of `waveguide`, `size_m` and `patterns`. With none, it reads the field at a point."""

    waveguide: Annotated[str, AfterValidator(_known_waveguide)] | None = None
    """An open-ended rectangular waveguide by name, such as WR-90."""
    size_m: tuple[Size, Size] | None = None
    """An open-ended rectangular waveguide by its inside width and height, in metres."""
    patterns: Annotated[tuple[ProbePattern, ...], Field(min_length=1)] | None = None
    """A tabulated pattern, or several to interpolate between in frequency."""
    turn_deg: Literal[90, -90] = 90
    """The probe's turn about +z in degrees, from the pass that read ex to the pass that read ey."""

    @model_validator(mode="after")
    def _check_one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.waveguide, self.size_m, self.patterns)) > 1:
            raise ValueError("give only one of waveguide, size_m and patterns")
        frequencies = [pattern.frequency_hz for pattern in self.patterns or ()]
        if len(frequencies) > 1 and (None in frequencies or len(set(frequencies)) < len(frequencies)):
            raise ValueError("each of several patterns needs its own frequency_hz")
        if self.ideal and self.turn_deg != 90:
            raise ValueError("turn_deg needs a probe; for an ideal one, flip the sign with input.negate")
        return self

    @property
    def ideal(self) -> bool:
        """Whether no probe was described, so that a reading is taken as the field at a point."""
        return self.patterns is None and self.waveguide_size_m is None

    @property
    def waveguide_size_m(self) -> tuple[float, float] | None:
        """The inside width and height, given by name or by size. None for any other probe."""
        if self.waveguide is None:
            return self.size_m
        width, height = WAVEGUIDES[self.waveguide]
        return width * INCH, height * INCH
