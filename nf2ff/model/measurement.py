"""One beam of a scan at one frequency, as the fit takes it."""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from nf2ff.errors import InputError
from nf2ff.model.patches import Rectangle
from nf2ff.model.probe import build_probe
from nf2ff.model.probe_response import ProbeResponse
from nf2ff.model.raster import POSITION_TOLERANCE, RasterInMetres
from nf2ff.model.receivers import Channel, Receivers
from nf2ff.options.probe import ProbeOptions
from nf2ff.scan import COMPONENTS, LIGHT_SPEED, Scan, frequency_of, pattern_name, readings_at
from nf2ff.utils.compiled import energy

#: The aperture components that each value of the option `aperture.currents` fits. Mx radiates Ey, and My Ex.
COMPONENTS_OF_CURRENTS = {"auto": (0, 1), "my": (0,), "mx": (1,)}
#: With less of the probe's polarisations across the main one, they decide only one aperture component.
LEAST_CROSS_SHARE = 0.2
#: The range of a pattern's largest reading. Beyond it, the squares of a result would not fit in their numbers.
LEAST_SCALE, MOST_SCALE = 1e-30, 1e30


class Measurement:
    """One pattern of a scan, in wavelengths, as seen from the patches' plane.

    Parameters
    ----------
    scan
        What was measured.
    index
        The pattern's number in the scan, beam by beam.
    raster_m
        The scan's regular grid, if it has one.
    currents
        The option `aperture.currents`.
    probe
        The probe that measured it; an ideal one if None.

    Raises
    ------
    InputError
        If the scan's channels do not go with the probe or with `currents`, or its level is out of all range.
    """

    def __init__(
        self,
        scan: Scan,
        index: int,
        raster_m: RasterInMetres | None,
        currents: str = "auto",
        probe: ProbeOptions | None = None,
    ) -> None:
        self.scan, self.index = scan, index
        #: In hertz.
        self.frequency = frequency_of(scan, index)
        #: In metres.
        self.wavelength = LIGHT_SPEED / self.frequency
        #: The z of the patches in the scan's coordinates, in wavelengths.
        self.plane = 0.0
        frames = _probe_frames(scan)
        #: None unless the samples lie on a regular grid, with the probe in one pose.
        self.raster = None if raster_m is None or frames.ndim == 3 else raster_m.in_wavelengths(self.wavelength)
        #: Each channel's readings in the scan's unit, of shape (samples,), with NaN where none was taken.
        self.readings = {name: row for name, row in readings_at(scan, index).items() if not np.isnan(row).all()}
        #: The part of each channel's readings that may be an echo, or a gate's distortion. The band holds its effect.
        self.doubt: dict[str, np.ndarray] = {}
        self.probe = None if probe is None or probe.ideal else build_probe(probe, self.frequency)
        #: What each channel reads of a field.
        self.responses = {name: response.posed(frames) for name, response in self._find_responses().items()}
        #: Those that are fitted: 0 for Eax, 1 for Eay.
        self.aperture_components = self._find_aperture_components(currents)
        if not LEAST_SCALE <= self.scale <= MOST_SCALE:
            raise InputError(
                f"The largest reading of {pattern_name(scan, index)} is {self.scale:.3g}, and must lie between "
                f"{LEAST_SCALE:g} and {MOST_SCALE:g}. Check the amplitudes' unit, and whether they are in decibels."
            )

    def _find_responses(self) -> dict[str, ProbeResponse]:
        if self.probe is None:
            responses = {name: ProbeResponse.ideal(axis) for axis, name in enumerate(COMPONENTS[:3])}
        elif "ez" in self.readings:
            raise InputError(
                "The scan has ez, which a probe that faces the antenna cannot measure: leave out the probe."
            )
        else:
            responses = {"ex": self.probe.responses[0], "ey": self.probe.responses[1]}
        responses["ed"] = responses["ex"].turned(45)
        return {name: responses[name] for name in self.readings}

    def _find_aperture_components(self, currents: str) -> tuple[int, ...]:
        wanted = COMPONENTS_OF_CURRENTS[currents]
        needed = COMPONENTS[wanted[0]]
        if currents != "auto" and not np.nan_to_num(self.readings.get(needed, 0)).any():
            raise InputError(f"aperture.currents is '{currents}', but the scan has no {needed} to fit it to.")
        if "ez" in self.readings:
            return wanted
        frames = _probe_frames(self.scan).reshape(-1, 3, 3)
        polarizations = np.vstack([frames[:, axis, :2] for axis in (0, 1) if COMPONENTS[axis] in self.readings])
        spread = polarizations.T @ polarizations
        weaker, stronger = np.linalg.eigvalsh(spread)
        decided = (0, 1) if weaker > LEAST_CROSS_SHARE * stronger else (int(spread.diagonal().argmax()),)
        return tuple(component for component in wanted if component in decided)

    @cached_property
    def scale(self) -> float:
        """The largest reading, in the scan's unit. `data` is divided by it."""
        return max(float(np.nanmax(np.abs(row))) for row in self.readings.values())

    @cached_property
    def points(self) -> np.ndarray:
        """The samples' x, y and z, with z from the patches' plane, of shape (samples, 3)."""
        return np.stack([self.scan.x, self.scan.y, self.scan.z], axis=1) / self.wavelength - [0, 0, self.plane]

    @cached_property
    def footprint(self) -> Rectangle:
        """The box round the samples' x and y."""
        x, y = self.scan.x, self.scan.y
        corners = np.array([[x.min(), y.min()], [x.max(), y.max()]]) / self.wavelength
        return Rectangle.between(*corners)

    def clearance(self, region: Rectangle | None = None) -> float:
        """From part of the patches' plane to the nearest sample; by default from the middle half of `footprint`."""
        if self.raster is not None:
            return self.raster.z
        region = region or self.footprint.padded(-np.array(self.footprint.size) / 4)
        aside = np.maximum(np.abs(self.points[:, :2] - region.center) - np.divide(region.size, 2), 0)
        return float(np.sqrt(((aside**2).sum(axis=1) + self.points[:, 2] ** 2).min()))

    @cached_property
    def receivers(self) -> Receivers:
        """The readings that are fitted: those of the channels that the currents can reach, but for `spare_normal`."""
        channels = []
        for name, response in self.responses.items():
            is_fitted = ~np.isnan(self.readings[name])
            if name == "ez":
                is_fitted[self.spare_normal] = False
            if is_fitted.any() and any(response.senses(component) for component in self.aperture_components):
                channels.append(self.channel(name, np.flatnonzero(is_fitted)))
        return Receivers(channels, self.raster)

    def channel(self, name: str, samples: np.ndarray) -> Channel:
        points = self.points if len(samples) == len(self.points) else self.points[samples]
        return Channel(name, self.responses[name].at(samples), samples, points)

    @cached_property
    def spare_normal(self) -> np.ndarray:
        """The samples whose Ez serves only as a check.

        On one plane, Ex and Ey decide the whole field. A fit could follow any disagreement of Ez with them only by
        strong sources beside the scan, and a solver's export does disagree, by its own mesh.
        """
        if not {"ex", "ey", "ez"} <= self.readings.keys() or np.ptp(self.points[:, 2]) > 2 * POSITION_TOLERANCE:
            return np.empty(0, int)
        return np.flatnonzero(~np.isnan(self.readings["ex"] + self.readings["ey"] + self.readings["ez"]))

    @cached_property
    def data(self) -> np.ndarray:
        """b: the reading at each row of `receivers`, over the largest."""
        return self.at_rows(self.readings)

    def at_rows(self, by_channel: dict[str, np.ndarray]) -> np.ndarray:
        """Values like `readings`, in the order and on the scale of `data`."""
        parts = [by_channel[channel.name][channel.samples] for channel in self.receivers.channels]
        return np.concatenate(parts, dtype=complex) / self.scale

    @cached_property
    def energy(self) -> float:
        """The squared length of `data`."""
        return energy(self.data)

    def by_channel(self, residual: np.ndarray) -> dict[str, np.ndarray]:
        """A residual of `data`, at each sample and in the scan's unit; NaN where nothing was measured."""
        # A channel that no fitted current reaches is all residual.
        found = {name: values.astype(np.complex64) for name, values in self.readings.items()}
        for channel, part in zip(self.receivers.channels, self.receivers.split(residual), strict=True):
            found[channel.name][channel.samples] = part * self.scale
        return found

    def has_matrix_of(self, other: "Measurement") -> bool:
        """Whether the two differ only in their readings, as two beams of a scan do."""
        if (self.frequency, self.plane, self.readings.keys()) != (other.frequency, other.plane, other.readings.keys()):
            return False
        ours, theirs = self.receivers, other.receivers
        return ours.slices == theirs.slices and np.array_equal(ours.samples, theirs.samples)

    def seen_from(self, plane: float) -> "Measurement":
        """The same readings, for patches at that z in the scan's coordinates."""
        if plane == self.plane:
            return self
        moved = copy.copy(self)
        moved.plane = plane
        if self.raster is not None:
            moved.raster = replace(self.raster, z=self.raster.z + self.plane - plane)
        for stale in ("points", "receivers"):
            vars(moved).pop(stale, None)
        return moved

    def conjugated(self) -> "Measurement":
        """The same scan, read under the opposite time convention."""
        mirrored = copy.copy(self)
        mirrored.readings = {name: values.conj() for name, values in self.readings.items()}
        vars(mirrored).pop("data", None)
        return mirrored


def _probe_frames(scan: Scan) -> np.ndarray:
    """The probe's own x, y and z as rows, with z against its axis: (3, 3), or (samples, 3, 3) if it turns."""
    if scan.probe_axis is None or scan.probe_polarization is None:
        return np.eye(3)
    across = np.cross(scan.probe_polarization, scan.probe_axis)
    frames = np.stack([scan.probe_polarization, across, -scan.probe_axis], axis=1)
    return frames[0] if np.allclose(frames, frames[0], atol=1e-6) else frames
