"""The near field of a magnetic current M = -2 ẑ × Ea on z = 0, image included.

With R = r - r' and g = (1 + jkR)·exp(-jkR) / (2πR³)::

    Ex = ∫ g·Rz·Eax ds      Ey = ∫ g·Rz·Eay ds      Ez = -∫ g·(Rx·Eax + Ry·Eay) ds

Also that of the dipoles of `volume`.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nf2ff.model.patches import PatchGrid
from nf2ff.model.probe_response import ProbeResponse
from nf2ff.model.volume import KINDS
from nf2ff.utils.compiled import cos_sin, kernel, single_cos_sin


@dataclass(frozen=True, eq=False)
class Coupling:
    """The reading of a probe due to a unit aperture field on one patch.

    It is a sum of terms g(R)·(weight · R), one for each of the probe's points and each of the patch's Gauss points.
    """

    response: ProbeResponse
    #: Of the aperture field: 0 for Eax, 1 for Eay. Two cost little more than one, as they share g.
    components: tuple[int, ...]
    #: The patches, of which only the size and the Gauss points matter here.
    grid: PatchGrid

    def matrix(
        self, points: np.ndarray, patch_x: np.ndarray, patch_y: np.ndarray, out: np.ndarray | None = None
    ) -> np.ndarray:
        """The reading at each of `points` (count, 3) due to each patch, of shape (count, components × patches).

        It is written into `out` if that is given, and takes half as long if that is of single precision.
        """
        if out is None:
            out = np.empty((len(points), len(self.components) * len(patch_x)), complex)
        nodes, components = _gauss_points(self.grid), np.array(self.components)
        _fill(np.ascontiguousarray(points), patch_x, patch_y, *_by_pose(self.response), nodes, components, out)
        return out

    def on_lattice(self, dx: np.ndarray, dy: np.ndarray, z: float) -> np.ndarray:
        """For one component, the reading at every separation (dx, dy, z) from a patch: (len(dy), len(dx))."""
        rows = np.stack(np.broadcast_arrays(0.0, dy, z), axis=1)
        return self.matrix(rows, -dx, np.zeros_like(dx), np.empty((len(dy), len(dx)), np.complex64))


@lru_cache(maxsize=16)
def _gauss_points(grid: PatchGrid) -> np.ndarray:
    """A row for each point of a patch: its x and y from the centre, and its weight."""
    (x, weights_x), (y, weights_y) = grid.quadrature(0), grid.quadrature(1)
    return np.stack(np.broadcast_arrays(x, y[:, None], np.outer(weights_y, weights_x)), axis=-1).reshape(-1, 3)


def _by_pose(response: ProbeResponse) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and weights, of shape (poses, points, 3). There is one pose for all samples, or one for each."""
    return np.array(response.offsets, ndmin=3, order="C"), np.array(response.weights, complex, ndmin=3, order="C")


@kernel(reorder=True)
def _fill(
    points: np.ndarray, patch_x: np.ndarray, patch_y: np.ndarray, offsets: np.ndarray, weights: np.ndarray,
    nodes: np.ndarray, components: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    """Real and imaginary parts are kept apart, as the compiler vectorises only real arithmetic.

    All is in the precision of `out`, but for the distance, whose fraction of a wavelength must be exact.
    """
    count, precision = len(patch_x), out.real.dtype
    number = precision.type
    rx, ry, distance = np.empty(count, precision), np.empty(count, precision), np.empty(count, precision)
    g_real, g_imag = np.empty(count, precision), np.empty(count, precision)
    sums, k = np.empty((len(components), 2, count), precision), number(2 * math.pi)
    for p in range(len(points)):
        sums[:] = 0
        pose = p % len(offsets)
        for t in range(offsets.shape[1]):
            for node in nodes:
                x = points[p, 0] + offsets[pose, t, 0] - node[0]
                y = points[p, 1] + offsets[pose, t, 1] - node[1]
                z = points[p, 2] + offsets[pose, t, 2]
                for n in range(count):
                    along_x, along_y = x - patch_x[n], y - patch_y[n]
                    exact = math.sqrt(along_x * along_x + along_y * along_y + z * z)
                    rx[n], ry[n], distance[n], g_real[n] = along_x, along_y, exact, exact - np.rint(exact)
                _turn(g_real, g_imag)
                for n in range(count):
                    kr, cosine, sine = k * distance[n], g_real[n], g_imag[n]
                    scale = number(1) / (kr * distance[n] * distance[n])
                    g_real[n], g_imag[n] = (cosine + kr * sine) * scale, (kr * cosine - sine) * scale
                for column, component in enumerate(components):
                    # The tangential field goes with Rz, and Ez with the part of R along the aperture component.
                    tangential = out.dtype.type(node[2] * weights[pose, t, component] * z)
                    normal = out.dtype.type(node[2] * weights[pose, t, 2])
                    along, real, imag = ry if component else rx, sums[column, 0], sums[column, 1]
                    for n in range(count):
                        w_real = tangential.real - normal.real * along[n]
                        w_imag = tangential.imag - normal.imag * along[n]
                        real[n] += g_real[n] * w_real - g_imag[n] * w_imag
                        imag[n] += g_real[n] * w_imag + g_imag[n] * w_real
        for column in range(len(components)):
            row = out[p, column * count :]
            for n in range(count):
                row[n] = complex(sums[column, 0, n], sums[column, 1, n])


@kernel(inline="always")
def _turn(cosines: np.ndarray, sines: np.ndarray) -> None:
    """On entry, `cosines` holds the turns."""
    if cosines.itemsize == 4:
        for n in range(len(cosines)):
            cosines[n], sines[n] = single_cos_sin(cosines[n])
    else:
        for n in range(len(cosines)):
            cosines[n], sines[n] = cos_sin(cosines[n])


def dipole_matrix(response: ProbeResponse, points: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """The reading at `points` (count, 3) due to a unit dipole of each kind at `sites` (3, n): (count, 6, n)."""
    out = np.empty((len(points), KINDS, sites.shape[1]), complex)
    _fill_dipoles(np.ascontiguousarray(points), np.ascontiguousarray(sites), *_by_pose(response), out)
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
