"""Textbook fields that share no code with nf2ff. Lengths are in wavelengths unless named otherwise."""

import numpy as np
from scipy.special import fresnel

FREQUENCY = 1e10
WAVELENGTH = 299_792_458.0 / FREQUENCY
K = 2 * np.pi


def _spherical(theta_deg, phi_deg):
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    radial = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)
    polar = np.stack([np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)], axis=-1)
    return radial, polar, np.cross(radial, polar)


def _chirp(cosine, size, flare):
    """∫ exp(-jπs²/flare)·exp(jk·cosine·s) ds over a width, by Fresnel integrals."""
    if np.isinf(flare):
        return size * np.sinc(size * cosine)
    (s1, c1), (s2, c2) = (fresnel(np.sqrt(2 / flare) * (edge - flare * cosine)) for edge in (-size / 2, size / 2))
    return np.sqrt(flare / 2) * np.exp(1j * np.pi * flare * cosine**2) * ((c2 - c1) - 1j * (s2 - s1))


def te10_far_field(antenna):
    """(E_theta, E_phi) in volts of a y-polarised TE10 aperture in a ground plane, flared or not."""

    def pattern(theta_deg, phi_deg):
        u, v, w = np.moveaxis(_spherical(theta_deg, phi_deg)[0], -1, 0)
        half_waves = (_chirp(u + sign / (2 * antenna.width), antenna.width, antenna.flare) for sign in (-1, 1))
        f = 1j * WAVELENGTH * antenna.peak * sum(half_waves) / 2 * _chirp(v, antenna.height, antenna.flare)
        return f * np.sin(np.radians(phi_deg)), f * w * np.cos(np.radians(phi_deg))

    return pattern


class Dipoles:
    """Hertzian electric dipoles in free space. A position may be complex, which makes a Gaussian beam."""

    def __init__(self, positions, moments):
        self.positions = np.atleast_2d(positions)
        self.moments = np.broadcast_to(moments, self.positions.shape)

    @classmethod
    def array(cls, columns, rows, steer_deg=(0, 0), moment=(0, 1, 0), center=(0, 0), spacing=0.55):
        """A cosine-tapered array with its images, as if a quarter wave above a ground plane."""
        axes = [(np.arange(n) - (n - 1) / 2) * spacing for n in (columns, rows)]
        x, y = (grid.ravel() for grid in np.meshgrid(*axes))
        u, v, _ = _spherical(*steer_deg)[0]
        taper = np.cos(np.pi * x / (1.2 * columns * spacing)) * np.cos(np.pi * y / (1.2 * rows * spacing))
        moments = (taper * np.exp(-1j * K * (u * x + v * y)))[:, None] * moment
        layers = [np.stack([x + center[0], y + center[1], np.full_like(x, z)], axis=1) for z in (-0.05, -0.55)]
        return cls(np.concatenate(layers), np.concatenate([moments, -moments]))

    @classmethod
    def beam(cls, waist, steer_deg=(0, 0), moment=(0, 1, 0), center=(0, 0)):
        """One complex source point: an exact solution with a Gaussian waist just behind z = 0."""
        rayleigh = np.pi * waist**2
        return cls(np.array([*center, -0.1]) - 1j * rayleigh * _spherical(*steer_deg)[0], moment)

    def _damping(self, position):
        return K * np.linalg.norm(position.imag)

    def near_field(self, x, y, z):
        """E of shape (3, ...)."""
        points = np.stack(np.broadcast_arrays(x, y, z), axis=-1)
        total = np.zeros(points.shape, complex)
        for position, moment in zip(self.positions, self.moments, strict=True):
            r = np.sqrt(((points - position) ** 2).sum(axis=-1, keepdims=True))
            n = (points - position) / r
            along = n * (n @ moment)[..., None]
            wave = np.exp(-1j * K * r - self._damping(position)) / r
            total += wave * (moment - along + (3 * along - moment) * (1 / (K * r) ** 2 + 1j / (K * r)))
        return np.moveaxis(total, -1, 0)

    def far_field(self, theta_deg, phi_deg):
        radial, polar, azimuthal = _spherical(theta_deg, phi_deg)
        damping = np.array([self._damping(position) for position in self.positions])
        moment = WAVELENGTH * np.exp(1j * K * radial @ self.positions.T - damping) @ self.moments
        return (moment * polar).sum(axis=-1), (moment * azimuthal).sum(axis=-1)

    def samples(self, x, y, z, components=("ex", "ey")):
        """Keyword arguments for `Scan`."""
        fields = dict(zip(("ex", "ey", "ez"), self.near_field(x, y, z), strict=True))
        positions = {name: np.multiply(value, WAVELENGTH) for name, value in zip("xyz", (x, y, z), strict=True)}
        return {"frequency": FREQUENCY, **positions, **{name: fields[name] for name in components}}

    def plane(self, points=33, step=0.5, distance=3.0, center=(0, 0), **keywords):
        axis = (np.arange(points) - (points - 1) / 2) * step
        x, y = (grid.ravel() for grid in np.meshgrid(axis + center[0], axis + center[1]))
        return self.samples(x, y, distance, **keywords)
