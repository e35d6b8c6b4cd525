"""A far-field pattern as a file gives it."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from nf2ff.analysis.frames import FramedPattern
from nf2ff.formats.exports.scaling import UNKNOWN_PHASE, UNKNOWN_POLARIZATION
from nf2ff.result import FrequencyResult, has_polarization_phase


@dataclass(eq=False)
class FarField:
    """One beam at one frequency, in N directions. θ may be signed."""

    #: (N,).
    theta_deg: np.ndarray
    #: (N,).
    phi_deg: np.ndarray
    #: Eθ and Eφ, of shape (2, N), in any unit.
    field: np.ndarray
    #: The error band, (N,), in the field's unit.
    band: np.ndarray | None = None
    #: The largest θ at which the pattern is to be relied on.
    trusted_angle_deg: float = 90.0
    #: False for a pattern from amplitudes alone.
    has_absolute_phase: bool = True
    #: Whether the phase between the polarisations is known.
    is_coherent: bool = True
    #: Sentences on what was assumed or left out in reading it.
    notes: list[str] = dataclasses.field(default_factory=list)

    @classmethod
    def of_entry(cls, found: FrequencyResult, pattern: FramedPattern, theta: np.ndarray, phi: np.ndarray) -> Self:
        """One of our own, in the frame of `pattern`, at angles in degrees."""
        return cls(
            theta_deg=theta,
            phi_deg=phi,
            field=pattern.far_field(theta, phi),
            band=pattern.band(theta, phi),
            trusted_angle_deg=pattern.trusted_deg,
            has_absolute_phase=not found.samples.amplitude_only,
            is_coherent=has_polarization_phase(found),
        )

    @classmethod
    def of_rows(cls, rows: np.ndarray, title: str = "") -> Self:
        """The columns are θ, φ, then the real and imaginary parts of Eθ and Eφ. Our own titles remark on the phase."""
        return cls(
            theta_deg=rows[:, 0],
            phi_deg=rows[:, 1],
            field=np.ascontiguousarray(rows[:, 2:6]).view(complex).T,
            has_absolute_phase=UNKNOWN_PHASE not in title,
            is_coherent=UNKNOWN_POLARIZATION not in title,
        )


@dataclass(frozen=True)
class StoredPattern:
    """One of a file's patterns. Its numbers are parsed only if it is chosen."""

    #: None where the file does not say.
    frequency_hz: float | None
    load: Callable[[], FarField]
    beam: str | None = None
