"""Antennas and probes made of small dipoles, whose fields are exact and share no code with nf2ff.

Lengths are in wavelengths, and H is multiplied by the impedance of free space. Each family faces +z, is centred on
that axis, and has its front at z = 0.
"""

from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from truth.closed_form import WAVELENGTH, Dipoles, K, _spherical

UP = np.array([0.0, 0.0, 1.0])
#: Pairs of a point and a dipole that are computed at once, few enough to stay in the processor's cache.
PAIRS = 30_000


class Antenna(Dipoles):
    """An electric and a magnetic dipole at each position. `outline` has points that span the body, metal included."""

    def __init__(self, positions, electric=0, magnetic=0, outline=None):
        super().__init__(np.asarray(positions, float), np.asarray(electric, complex))
        self.magnetic = np.broadcast_to(np.asarray(magnetic, complex), self.positions.shape)
        self.outline = self.positions if outline is None else np.asarray(outline, float)

    @classmethod
    def huygens(cls, positions, electric, facing=UP, outline=None):
        """Pairs of dipoles that radiate nothing straight back."""
        return cls(positions, electric, np.cross(facing, electric), outline)

    def parts(self):
        return self.positions, self.moments, self.magnetic, self.outline

    def __add__(self, other):
        return Antenna(*map(np.concatenate, zip(self.parts(), other.parts(), strict=True)))

    @property
    def extent(self):
        """The width, height and depth."""
        return np.ptp(self.outline, axis=0)

    @property
    def size_m(self):
        return tuple(float(side) for side in self.extent[:2] * WAVELENGTH)

    def moved(self, x=0, y=0, z=0):
        shift = np.array([x, y, z])
        return Antenna(self.positions + shift, self.moments, self.magnetic, self.outline + shift)

    def rotated(self, rotation):
        """About the origin, so a part may come to lie before z = 0."""
        return Antenna(*(part @ rotation.as_matrix().T for part in self.parts()))

    def placed(self, set_back=0):
        """Centred on the z axis, with the front that far behind z = 0."""
        points = np.vstack([self.outline, self.positions])
        low, high = points.min(axis=0), points.max(axis=0)
        return self.moved(*-(low + high)[:2] / 2).moved(z=-high[2]).moved(z=-set_back)

    def turned(self, tilt_deg=0, toward_deg=0, spin_deg=0):
        """Spun about its axis, which is then tilted to θ = `tilt_deg` at φ = `toward_deg`, and placed anew."""
        angles = [spin_deg - toward_deg, tilt_deg, toward_deg]
        return self.rotated(Rotation.from_euler("zyz", angles, degrees=True)).placed()

    def _blocks(self, vectors):
        return np.array_split(vectors.reshape(-1, 3), 1 + vectors.size // 3 * len(self.positions) // PAIRS)

    def fields(self, x, y, z):
        """E and H, each of shape (3, ...)."""
        points = np.stack(np.broadcast_arrays(x, y, z), axis=-1).astype(float)
        both = np.concatenate([self._fields_at(block) for block in self._blocks(points)], axis=1)
        return np.moveaxis(both.reshape(2, *points.shape), -1, 1)

    def _fields_at(self, points):
        """With R = point - position written out, each sum over the dipoles is a product of matrices."""
        sites = self.positions
        squared = sum((points[:, None, axis] - sites[:, axis]) ** 2 for axis in range(3))
        r = np.sqrt(squared)
        wave, induction = np.exp(-1j * K * r) / r, 1 / (1j * K * r)
        reactive = induction + induction**2
        direct, radial, curl = wave * (1 + reactive), wave * (1 + 3 * reactive) / squared, wave * (1 + induction) / r

        def own(moments):
            along = radial * (points @ moments.T - (sites * moments).sum(axis=1))
            return direct @ moments - points * along.sum(axis=1, keepdims=True) + along @ sites

        def crossed(moments):
            return np.cross(points, curl @ moments) - curl @ np.cross(sites, moments)

        return np.array([own(self.moments) - crossed(self.magnetic), own(self.magnetic) + crossed(self.moments)])

    def near_field(self, x, y, z):
        """E of shape (3, ...)."""
        return self.fields(x, y, z)[0]

    def far_field(self, theta_deg, phi_deg):
        radial, polar, azimuthal = _spherical(theta_deg, phi_deg)
        moments = WAVELENGTH * np.hstack([self.moments, self.magnetic])
        sums = np.concatenate([np.exp(1j * K * (block @ self.positions.T)) @ moments for block in self._blocks(radial)])
        field = sums[:, :3].reshape(radial.shape) - np.cross(radial, sums[:, 3:].reshape(radial.shape))
        return (field * polar).sum(axis=-1), (field * azimuthal).sum(axis=-1)


def lattice(columns, rows, step_x, step_y, z=0):
    """Points of shape (columns · rows, 3) about the z axis."""
    x, y = np.meshgrid((np.arange(columns) - (columns - 1) / 2) * step_x, (np.arange(rows) - (rows - 1) / 2) * step_y)
    return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, z)])


def _cells(width, height, pitch, z=0):
    """The centres of equal cells that fill a rectangle, and the area of one."""
    columns, rows = int(np.ceil(width / pitch)), int(np.ceil(height / pitch))
    return lattice(columns, rows, width / columns, height / rows, z), width * height / (columns * rows)


def _corners(width, height, z=0):
    return lattice(2, 2, width, height, z)


def _drives(sites, steer_deg, edge_db):
    """A cosine on a pedestal along x and y, `edge_db` at the outermost elements, and the phase that steers."""
    pedestal, reach = 10 ** (edge_db / 20), np.maximum(np.abs(sites[:, :2]).max(axis=0), 1e-9)
    taper = (pedestal + (1 - pedestal) * np.cos(np.pi / 2 * sites[:, :2] / reach)).prod(axis=1)
    return taper * np.exp(-1j * K * sites @ _spherical(*steer_deg)[0])


def _reflector(source, sites, areas, outline):
    """Physical optics: the current 2 n × H on metal cells. Each of `areas` is a vector along its cell's normal."""
    return Antenna(sites, -1j * np.cross(areas, source.fields(*sites.T)[1].T), outline=outline)


def horn(width=4.0, height=3.0, flare=8.0):
    """A y-polarised TE10 mouth in free space. Its phase front is a sphere about an apex `flare` behind it."""
    sites, area = _cells(width, height, 0.25)
    path = np.hypot(flare, np.linalg.norm(sites, axis=1))
    field = np.cos(np.pi * sites[:, 0] / width) * flare / path * np.exp(-1j * K * (path - flare))
    return Antenna.huygens(sites, np.outer(0.5j * area * field, (0, 1, 0)), outline=_corners(width, height))


def patches(columns=4, rows=4, spacing=0.6, steer_deg=(0, 0), edge_db=0, polarization=(0, 1), length=0.33):
    """Square patches on an infinite ground plane. Each of `polarization`, x and y, drives two radiating slots."""
    sites = lattice(columns, rows, spacing, spacing)
    drives, positions, moments = _drives(sites, steer_deg, edge_db), [], []
    for along, weight in zip(np.eye(3)[:2], polarization, strict=True):
        slot = np.cross(UP, along)
        for edge, part in product((-1 / 2, 1 / 2), (-1 / 4, 1 / 4)) if weight else ():
            positions.append(sites + length * (edge * along + part * slot))
            moments.append(np.outer(weight * drives, slot))
    board = _corners(columns * spacing, rows * spacing)
    return Antenna(np.concatenate(positions), magnetic=np.concatenate(moments), outline=board)


def panel(columns=4, rows=6, spacing=0.6, steer_deg=(0, 0), edge_db=0, polarization=(0, 1), rim=0.5, height=0.25):
    """Half-wave dipoles `height` before a flat reflector, which reaches `rim` past the outermost centres.

    `polarization` has the drives of the dipoles along x and along y. One column makes a base station's antenna.
    """
    sites = lattice(columns, rows, spacing, spacing)
    drives, positions, moments = _drives(sites, steer_deg, edge_db), [], []
    for along, weight in zip(np.eye(3)[:2], polarization, strict=True):
        for offset in (-1 / 6, 0, 1 / 6) if weight else ():
            positions.append(sites + offset * along)
            moments.append(np.outer(weight * np.cos(K * offset) * drives, along))
    dipoles = Antenna(np.concatenate(positions), np.concatenate(moments))
    sides = (columns - 1) * spacing + 2 * rim, (rows - 1) * spacing + 2 * rim
    cells, area = _cells(*sides, 0.2, -height)
    return dipoles + _reflector(dipoles, cells, area * UP, _corners(*sides, -height))


def dish(diameter=8.0, focal_ratio=0.4, polarization=(0, 1), defocus=0.0, shadow=1.0):
    """A paraboloid lit by four Huygens sources, which lie `defocus` before its focus and shade a disc `shadow` wide."""
    focal = focal_ratio * diameter
    feed = Antenna.huygens(lattice(2, 2, 0.3, 0.3, focal + defocus), (*polarization, 0), facing=-UP)

    def surface(x, y):
        return np.column_stack([x, y, (x**2 + y**2) / (4 * focal)])

    cells, area = _cells(diameter, diameter, 0.35)
    across = 2 * np.linalg.norm(cells, axis=1)
    x, y, _ = cells[(across >= shadow) & (across <= diameter)].T
    areas = area * np.column_stack([-x / (2 * focal), -y / (2 * focal), np.ones_like(x)])
    rim = diameter / 2 * np.exp(2j * np.pi * np.arange(72) / 72)
    outline = np.vstack([surface(rim.real, rim.imag), surface(x, y)])
    return (feed + _reflector(feed, surface(x, y), areas, outline)).placed()


def huygens_guide():
    """WR-90 at 10 GHz as four Huygens sources, polarised along x.

    Its co-polar pattern is near the guide's, but it lacks the guide's cross-polar lobes between the principal planes.
    """
    return Antenna.huygens(lattice(2, 2, 0.22, 0.42), (1, 0, 0))


def magnetic_guide():
    """WR-90 at 10 GHz as four magnetic dipoles in its mouth, polarised along x. It has those lobes too."""
    return Antenna(lattice(2, 2, 0.31, 0.31), magnetic=(0, 1, 0))


class Probed:
    """An antenna as a probe reads it, for `Range.measure`. The probe is given as it transmits along its own +z."""

    def __init__(self, antenna, probe):
        self.antenna, self.far_field = antenna, antenna.far_field
        self.passes = [probe.rotated(Rotation.from_euler("xz", [180, turn], degrees=True)) for turn in (0, 90)]
        self.on_axis = probe.far_field(0, 0)[0] / WAVELENGTH

    def near_field(self, x, y, z):
        """The passes ex and ey, of shape (2, ...). By reciprocity each is the sum of p·E - m·H over the probe."""
        seen, readings = {}, np.zeros((2, *np.broadcast(x, y, z).shape), complex)
        for index, probe in enumerate(self.passes):
            for site, electric, magnetic in zip(probe.positions, probe.moments, probe.magnetic, strict=True):
                # A square probe has the same sites in both passes.
                key = tuple(site.round(12))
                if key not in seen:
                    seen[key] = self.antenna.fields(x + site[0], y + site[1], z + site[2])
                readings[index] += np.tensordot([electric, -magnetic], seen[key], 2)
        return readings / self.on_axis
