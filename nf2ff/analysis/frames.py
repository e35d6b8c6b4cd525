"""A pattern as it is seen from the antenna's own frame. The sources and the band stay in the scan's."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from nf2ff.model.directions import ludwig3_vectors, unit_vectors
from nf2ff.model.error_map import ErrorMap
from nf2ff.model.sources import Sources
from nf2ff.options import FrameOptions
from nf2ff.result import Frame, FrequencyResult

#: The z of a unit vector that lies in the scan's plane, but for rounding.
IN_PLANE = 1e-12


def angles_deg(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """θ and φ of vectors that have x, y and z along a last axis."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x))


def vectors_at(theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """r̂, θ̂ and φ̂ at angles in degrees."""
    return unit_vectors(np.radians(theta_deg), np.radians(phi_deg))


def rotation_by_angles(azimuth_deg: float, elevation_deg: float, roll_deg: float) -> np.ndarray:
    """The matrix whose columns are a frame's axes. Its z is (cos el·sin az, sin el, cos el·cos az)."""
    azimuth, elevation, roll = np.radians([azimuth_deg, elevation_deg, roll_deg])
    z_axis = np.array([np.cos(elevation) * np.sin(azimuth), np.sin(elevation), np.cos(elevation) * np.cos(azimuth)])
    level = np.array([np.cos(azimuth), 0, -np.sin(azimuth)])
    return rotation_by_axes(np.cos(roll) * level + np.sin(roll) * np.cross(z_axis, level), z_axis)


def rotation_by_axes(x_axis: ArrayLike | None, z_axis: ArrayLike) -> np.ndarray:
    """The same from axes of any length. With no x axis, it is the shortest turn that brings z to `z_axis`."""
    z = np.divide(z_axis, np.linalg.norm(z_axis))
    if x_axis is None:
        _, x_axis, _ = ludwig3_vectors(*np.radians(angles_deg(z)))
    y = np.cross(z, np.asarray(x_axis, float))
    y /= np.linalg.norm(y)
    return np.column_stack([np.cross(y, z), y, z])


def angles_of(rotation: np.ndarray) -> tuple[float, float, float]:
    """The azimuth, elevation and roll of a rotation, in degrees."""
    u, v, w = rotation[:, 2]
    angles = np.arctan2([u, v, rotation[1, 0]], [w, np.hypot(u, w), rotation[1, 1]])
    azimuth, elevation, roll = np.degrees(angles).tolist()
    return azimuth, elevation, roll


def from_nearest_axis_deg(bearing_deg: float) -> float:
    """How far a bearing is turned from the nearest of ±x and ±y, from -45° to 45°."""
    return (bearing_deg + 45) % 90 - 45


def stated_rotation(options: FrameOptions) -> np.ndarray:
    """That of a frame which is given by its axes or by angles."""
    if options.x_axis is None and options.z_axis is None:
        return rotation_by_angles(options.azimuth_deg or 0, options.elevation_deg or 0, options.roll_deg or 0)
    return rotation_by_axes(options.x_axis, options.z_axis or (0, 0, 1))


@dataclass(frozen=True, eq=False)
class FramedPattern:
    """A far field and its band at the angles of a frame. Both are NaN behind the scan's plane."""

    sources: Sources
    #: None where there is no band, as for `pws`.
    error_map: ErrorMap | None
    #: About the scan's z axis.
    scan_trusted_deg: float
    #: Its columns are the frame's axes, in the scan's coordinates.
    rotation: np.ndarray = field(default_factory=lambda: np.eye(3))
    origin_m: np.ndarray = field(default_factory=lambda: np.zeros(3))

    @classmethod
    def of(cls, found: FrequencyResult) -> Self:
        """An entry's pattern, in the frame of its cuts and figures."""
        frame = found.frame
        if frame is None:
            return cls(found.sources, found.error_map, found.metrics.trusted_angle_deg)
        rotation = rotation_by_axes(frame.x_axis, frame.z_axis)
        return cls(found.sources, found.error_map, frame.scan_trusted_angle_deg, rotation, np.array(frame.origin_m))

    @property
    def is_turned(self) -> bool:
        return not np.array_equal(self.rotation, np.eye(3))

    @property
    def trusted_deg(self) -> float:
        """The widest cone about the frame's z axis that is trusted throughout."""
        tilt_deg, _ = angles_deg(self.rotation[:, 2])
        return max(self.scan_trusted_deg - float(tilt_deg), 0.0)

    def record(self) -> Frame:
        azimuth_deg, elevation_deg, roll_deg = angles_of(self.rotation)
        return Frame(
            x_axis=self.rotation[:, 0].tolist(),
            z_axis=self.rotation[:, 2].tolist(),
            origin_m=self.origin_m.tolist(),
            azimuth_deg=azimuth_deg,
            elevation_deg=elevation_deg,
            roll_deg=roll_deg,
            scan_trusted_angle_deg=self.scan_trusted_deg,
        )

    def far_field(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> np.ndarray:
        """Eθ and Eφ along a first axis, with their phase from the frame's origin."""
        radial, polar, azimuthal = (vector @ self.rotation.T for vector in vectors_at(theta_deg, phi_deg))
        scan_angles = self.scan_angles_deg(theta_deg, phi_deg)
        components = np.array(self.sources.far_field(*scan_angles))
        if self.is_turned:
            vector = (components[..., None] * vectors_at(*scan_angles)[1:]).sum(axis=0)
            components = (vector * [polar, azimuthal]).sum(axis=-1)
        components = components * np.exp(-2j * np.pi * (radial @ self.origin_m) / self.sources.wavelength_m)
        return np.where(radial[..., 2] > -IN_PLANE, components, complex(np.nan, np.nan))

    def band(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> np.ndarray | None:
        """The error band in the far field's unit, or None if there is none."""
        if self.error_map is None:
            return None
        scan_theta_deg, scan_phi_deg = self.scan_angles_deg(theta_deg, phi_deg)
        in_front = np.cos(np.radians(scan_theta_deg)) > -IN_PLANE
        return np.where(in_front, self.error_map.at(scan_theta_deg, scan_phi_deg), np.nan)

    def trusts(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> np.ndarray:
        """Whether each direction lies within the scan's trusted angle."""
        scan_theta_deg, _ = self.scan_angles_deg(theta_deg, phi_deg)
        return (np.abs(scan_theta_deg) <= self.scan_trusted_deg) & (self.scan_trusted_deg > 0)

    def scan_angles_deg(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The same directions as the scan's θ and φ."""
        if self.is_turned:
            return angles_deg(vectors_at(theta_deg, phi_deg)[0] @ self.rotation.T)
        theta, phi = np.broadcast_arrays(theta_deg, phi_deg)
        return theta, phi
