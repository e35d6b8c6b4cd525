"""The near field of a magnetic current M = -2 ẑ × Ea on z = 0, image included.

With R = r - r' and g = (1 + jkR)·exp(-jkR) / (2πR³)::

    Ex = ∫ g·Rz·Eax ds      Ey = ∫ g·Rz·Eay ds      Ez = -∫ g·(Rx·Eax + Ry·Eay) ds

Also that of the dipoles of `volume`.
"""

import math

import numpy as np

from nf2ff.model.patches import PatchGrid
from nf2ff.model.pickup import Pickup
from nf2ff.model.volume import KINDS
from nf2ff.utils.compiled import cos_sin, kernel


class Coupling:
    """The reading of a probe due to a unit aperture field on one patch.

    It is a sum of terms g(R)·(weight · R), one for each of the probe's points and each of the patch's Gauss points.

    Parameters
    ----------
    pickup
        What the probe reads of a field.
    component
        Of the aperture field: 0 for Eax, 1 for Eay.
    grid
        The patches, of which only the size and the Gauss points matter here.
    """

    def __init__(self, pickup: Pickup, component: int, grid: PatchGrid) -> None:
        nodes_x, weights_x = grid.quadrature(0)
        nodes_y, weights_y = grid.quadrature(1)
        nodes = np.stack(np.broadcast_arrays(nodes_x[None, :], nodes_y[:, None], 0.0), axis=-1).reshape(-1, 3)
        node_weights = np.outer(weights_y, weights_x).reshape(-1, 1)

        # The tangential field goes with Rz, and Ez with the part of R along the aperture component.
        on_separation = np.zeros_like(pickup.weights)
        on_separation[..., 2] = pickup.weights[..., component]
        on_separation[..., component] = -pickup.weights[..., 2]
        shape = (-1, pickup.offsets.shape[-2] * len(nodes), 3)
        #: What each term adds to R, of shape (poses, terms, 3). There is one pose for all points, or one for each.
        self.offsets = (pickup.offsets[..., None, :] - nodes).reshape(shape)
        #: Each term's weight on Rx, Ry and Rz, of the same shape.
        self.weights = (on_separation[..., None, :] * node_weights).reshape(shape)

    def matrix(self, points: np.ndarray, patch_x: np.ndarray, patch_y: np.ndarray) -> np.ndarray:
        """The reading at each of `points` (count, 3) due to each patch, of shape (count, patches)."""
        out = np.empty((len(points), len(patch_x)), complex)
        _fill(np.ascontiguousarray(points), patch_x, patch_y, self.offsets, self.weights, out)
        return out

    def on_lattice(self, dx: np.ndarray, dy: np.ndarray, z: float) -> np.ndarray:
        """The reading at every separation (dx, dy, z) from a patch, of shape (len(dy), len(dx))."""
        rows = np.stack(np.broadcast_arrays(0.0, dy, z), axis=1)
        return self.matrix(rows, -dx, np.zeros_like(dx))


@kernel(reorder=True)
def _fill(
    points: np.ndarray, patch_x: np.ndarray, patch_y: np.ndarray, offsets: np.ndarray, weights: np.ndarray,
    out: np.ndarray,
) -> None:  # fmt: skip
    """Real and imaginary parts are kept apart, as the compiler vectorises only real arithmetic."""
    real, imag = np.empty(len(patch_x)), np.empty(len(patch_x))
    for p in range(len(points)):
        real[:], imag[:] = 0.0, 0.0
        pose = p % len(offsets)
        for t in range(offsets.shape[1]):
            x = points[p, 0] + offsets[pose, t, 0]
            y = points[p, 1] + offsets[pose, t, 1]
            rz = points[p, 2] + offsets[pose, t, 2]
            wx, wy, wz = weights[pose, t, 0], weights[pose, t, 1], weights[pose, t, 2]
            for n in range(len(patch_x)):
                rx, ry = x - patch_x[n], y - patch_y[n]
                r = math.sqrt(rx * rx + ry * ry + rz * rz)
                cosine, sine = cos_sin(r)
                kr = 2 * math.pi * r
                scale = 1 / (2 * math.pi * r * r * r)
                g_real = (cosine + kr * sine) * scale
                g_imag = (kr * cosine - sine) * scale
                w_real = wx.real * rx + wy.real * ry + wz.real * rz
                w_imag = wx.imag * rx + wy.imag * ry + wz.imag * rz
                real[n] += g_real * w_real - g_imag * w_imag
                imag[n] += g_real * w_imag + g_imag * w_real
        for n in range(len(patch_x)):
            out[p, n] = complex(real[n], imag[n])


def dipole_matrix(pickup: Pickup, points: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """The reading at `points` (count, 3) due to a unit dipole of each kind at `sites` (3, n): (count, 6, n)."""
    out = np.empty((len(points), KINDS, sites.shape[1]), complex)
    offsets, weights = np.array(pickup.offsets, ndmin=3, order="C"), np.array(pickup.weights, ndmin=3, order="C")
    _fill_dipoles(np.ascontiguousarray(points), np.ascontiguousarray(sites), offsets, weights, out)
    return out


@kernel(reorder=True)
def _fill_dipoles(
    points: np.ndarray, sites: np.ndarray, offsets: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    """Real and imaginary parts are kept apart, as the compiler vectorises only real arithmetic."""
    count = sites.shape[1]
    sums = np.empty((2, KINDS, count))
    unit = np.empty((3, count))
    # The factors on the probe's weight w, on n and on n × w, each as a real and an imaginary row.
    factors = np.empty((6, count))
    for p in range(len(points)):
        sums[:] = 0.0
        pose = p % len(offsets)
        for t in range(offsets.shape[1]):
            weight = weights[pose, t]
            _separate(points[p] + offsets[pose, t], sites, unit, factors)
            _along_radius(weight, unit, factors)
            for axis in range(3):
                after, before = (axis + 1) % 3, (axis + 2) % 3
                own, of_after, of_before = weight[axis], weight[after], weight[before]
                for n in range(count):
                    sums[0, axis, n] += factors[0, n] * own.real - factors[1, n] * own.imag
                    sums[0, axis, n] -= factors[2, n] * unit[axis, n]
                for n in range(count):
                    sums[1, axis, n] += factors[0, n] * own.imag + factors[1, n] * own.real
                    sums[1, axis, n] -= factors[3, n] * unit[axis, n]
                for n in range(count):
                    cross_real = unit[after, n] * of_before.real - unit[before, n] * of_after.real
                    cross_imag = unit[after, n] * of_before.imag - unit[before, n] * of_after.imag
                    sums[0, 3 + axis, n] += factors[4, n] * cross_real - factors[5, n] * cross_imag
                    sums[1, 3 + axis, n] += factors[4, n] * cross_imag + factors[5, n] * cross_real
        for kind in range(KINDS):
            for n in range(count):
                out[p, kind, n] = complex(sums[0, kind, n], sums[1, kind, n])


@kernel(inline="always")
def _separate(point: np.ndarray, sites: np.ndarray, unit: np.ndarray, factors: np.ndarray) -> None:
    """Fill in n, and the three terms of the field's formula without their vectors."""
    x, y, z = point[0], point[1], point[2]
    for n in range(sites.shape[1]):
        unit[0, n], unit[1, n], unit[2, n] = x - sites[0, n], y - sites[1, n], z - sites[2, n]
    for n in range(sites.shape[1]):
        r = math.sqrt(unit[0, n] ** 2 + unit[1, n] ** 2 + unit[2, n] ** 2)
        cosine, sine = cos_sin(r)
        factors[0, n], factors[1, n], factors[2, n] = sine / r, cosine / r, 1 / r
    for axis in range(3):
        for n in range(sites.shape[1]):
            unit[axis, n] *= factors[2, n]
    for n in range(sites.shape[1]):
        real, imag, q = factors[0, n], factors[1, n], factors[2, n] / (2 * math.pi)
        factors[0, n], factors[1, n] = real * (1 - q * q) + imag * q, imag * (1 - q * q) - real * q
        factors[2, n], factors[3, n] = real * (1 - 3 * q * q) + 3 * imag * q, imag * (1 - 3 * q * q) - 3 * real * q
        factors[4, n], factors[5, n] = real + imag * q, imag - real * q


@kernel(inline="always")
def _along_radius(weight: np.ndarray, unit: np.ndarray, factors: np.ndarray) -> None:
    """Multiply the second term by n·w."""
    wx, wy, wz = weight[0], weight[1], weight[2]
    for n in range(unit.shape[1]):
        real = wx.real * unit[0, n] + wy.real * unit[1, n] + wz.real * unit[2, n]
        imag = wx.imag * unit[0, n] + wy.imag * unit[1, n] + wz.imag * unit[2, n]
        factors[2, n], factors[3, n] = (
            factors[2, n] * real - factors[3, n] * imag,
            factors[2, n] * imag + factors[3, n] * real,
        )
