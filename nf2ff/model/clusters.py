"""Patches to samples at any places and in any poses, one cluster of neighbouring readings at a time.

Once the delay to a cluster's centre is taken out, its readings vary only slowly with a patch's position. So they can be
interpolated between a few nodes on the sheet. The transpose of that interpolation gathers all the patches onto the
nodes, and the sum over patches becomes one over nodes. Where that would save nothing, the sum is direct.

The nodes are Chebyshev points in t = asinh(x/h), where x counts from the cluster and h is its distance. They then lie
closest just behind the cluster, where the readings vary fastest.
"""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from nf2ff.model.green import Coupling
from nf2ff.model.patches import PatchGrid
from nf2ff.model.receivers import Receivers
from nf2ff.utils import limits, threads
from nf2ff.utils.compiled import cos_sin, kernel

#: On the interpolation's error at the worst sample and patch. The bound is loose: the rms error is then 1e-4 or less.
ERROR_BOUND = 3e-3
#: Work is counted in pairs of a reading and a patch. Up to this many, the sum is direct and in double precision.
CHEAP_PAIRS = 2**22
#: With more work, each of a fit's hundreds of products would take many seconds.
MOST_PAIRS = 2_000_000_000
#: Of one block of a direct sum, which then takes 8 MB.
BLOCK_PAIRS = 2**18
#: The measured work of gathering one patch onto a cluster's nodes, and that of the calls for one cluster.
GATHERING, OVERHEAD = 2.0, 20_000
#: The clusters are shared among the cores in this many groups, however many cores there are, so that sums round alike.
GROUPS = 8


@dataclass(frozen=True)
class _Nodes:
    """The nodes along x or y, for a cluster with its centre at `center` and at the distance `height` from that axis."""

    center: float
    height: float
    count: int

    def placed(self, patches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Their positions, and the matrix (patches, nodes) that interpolates from them to the patches' positions."""
        if self.count >= len(patches):
            return patches, np.eye(len(patches), dtype=np.float32)
        t = np.arcsinh((patches - self.center) / self.height)
        middle, half = (t[-1] + t[0]) / 2, (t[-1] - t[0]) / 2
        nodes, orders = chebyshev.chebpts1(self.count), np.arange(self.count)
        at_patches = np.cos(np.outer(np.arccos(np.clip((t - middle) / half, -1, 1)), orders))
        # The polynomials are orthogonal over the nodes, so this is the inverse of their values there.
        coefficients = np.cos(np.outer(orders, np.arccos(nodes))) * np.where(orders, 2, 1)[:, None] / self.count
        positions = self.center + self.height * np.sinh(middle + half * nodes)
        return positions, (at_patches @ coefficients).astype(np.float32)


class _Part(NamedTuple):
    """The plan for one cluster."""

    rows: np.ndarray
    center: np.ndarray
    #: Along x and y. None for a direct sum.
    nodes: tuple[_Nodes, _Nodes] | None
    work: float


class _Planner:
    """Halves the readings again and again, for as long as that saves work."""

    def __init__(self, receivers: Receivers, grid: PatchGrid) -> None:
        self.grid, self.low, self.high = grid, grid.region.low.tolist(), grid.region.high.tolist()
        self.points = np.vstack([channel.points for channel in receivers.channels])
        #: The probe's points, from each reading's position, at their lowest and at their furthest.
        offsets = [channel.response.offsets for channel in receivers.channels if len(channel.points)]
        self.lowest = min((float(each[..., 2].min()) for each in offsets), default=0.0)
        self.reach = max((float(np.linalg.norm(each, axis=-1).max()) for each in offsets), default=0.0)
        # A probe's points add to the work of building a block, but not to that of using one that was kept.
        self.pair_work = math.sqrt(grid.order**2 * max((each.shape[-2] for each in offsets), default=1))
        self.is_cheap = max(len(channel.points) for channel in receivers.channels) * grid.count <= CHEAP_PAIRS

    def parts(self) -> list[_Part]:
        rows = np.arange(len(self.points))
        parts = []
        for part in [_Part(rows, np.zeros(3), None, 0.0)] if self.is_cheap else self._split(rows):
            step = len(part.rows) if part.nodes else max(1, BLOCK_PAIRS // self.grid.count)
            parts += [part._replace(rows=part.rows[start : start + step]) for start in range(0, len(part.rows), step)]
        return parts

    def _split(self, rows: np.ndarray) -> list[_Part]:
        points = self.points[rows]
        low, high = points.min(axis=0), points.max(axis=0)
        center = (low + high) / 2
        radius = math.sqrt(((points - center) ** 2).sum(axis=1).max()) + self.reach
        nodes = self._nodes(0, center, radius, low[2]), self._nodes(1, center, radius, low[2])
        gathering = GATHERING * self.grid.count + OVERHEAD
        summing = self.pair_work * len(rows)
        whole = min(
            _Part(rows, center, None, summing * self.grid.count + OVERHEAD),
            _Part(rows, center, nodes, summing * nodes[0].count * nodes[1].count + gathering),
            key=lambda part: part.work,
        )
        if whole.work <= 2 * gathering or len(rows) == 1:
            return [whole]
        order = rows[np.argsort(points[:, np.argmax(high - low)], kind="stable")]
        parts = [part for half in np.array_split(order, 2) for part in self._split(np.sort(half))]
        work = sum(part.work for part in parts)
        limits.require(
            min(work, whole.work) / self.pair_work,
            MOST_PAIRS,
            "or more pairs of a reading and a patch to sum, for samples this near the antenna or this spread out",
            "Use fewer samples or a smaller aperture.size_m.",
        )
        return parts if work < whole.work else [whole]

    def _nodes(self, axis: int, center: np.ndarray, radius: float, nearest: float) -> _Nodes:
        """As many as a cluster of that radius needs, whose nearest sample has that z.

        At the distance η from the real axis of t, the readings grow by about exp(k·radius·tan η)/cos²η, until they
        reach the singularity of the outermost sample. The error is that growth, less a factor for each node that the
        Bernstein ellipse of that height gives.
        """
        other = 1 - axis
        aside = max(self.low[other] - center[other] - radius, center[other] - radius - self.high[other], 0)
        height = math.hypot(max(nearest + self.lowest, 1e-6), aside)
        first, last = (math.asinh((edge[axis] - center[axis]) / height) for edge in (self.low, self.high))
        half = (last - first) / 2

        def needed(eta: float) -> float:
            growth = 2 * math.pi * radius * math.tan(eta) - 2 * math.log(math.cos(eta))
            # The error is even over the sheet, while the readings fall by about exp(-half) toward its ends.
            return (growth + half - math.log(ERROR_BOUND)) / math.asinh(eta / half)

        # Each η gives a bound. The least is sought downward from just inside the singularity.
        eta, least = 0.9 * cmath.asinh(radius / height + 1j).imag, math.inf
        while (count := needed(eta)) < least:
            eta, least = 0.7 * eta, count
        return _Nodes(center[axis], height, min(math.ceil(least), self.grid.counts[axis]))


@dataclass(eq=False)
class _Direct:
    """Some rows of the matrix, from sources at every pair of `x` and `y`."""

    rows: np.ndarray
    receivers: Receivers
    grid: PatchGrid
    components: tuple[int, ...]
    x: np.ndarray
    y: np.ndarray
    precision: type[np.complexfloating]
    is_kept: bool = False
    _kept: np.ndarray | None = None

    @property
    def bytes(self) -> int:
        return len(self.rows) * len(self.components) * len(self.x) * len(self.y) * np.dtype(self.precision).itemsize

    def _matrix(self) -> np.ndarray:
        if self._kept is not None:
            return self._kept
        x, y = np.tile(self.x, len(self.y)), np.repeat(self.y, len(self.x))
        matrix: np.ndarray = np.empty((len(self.rows), len(self.components) * len(x)), self.precision)
        for channel, block in zip(self.receivers.channels, self.receivers.split(matrix), strict=True):
            Coupling(channel.response, self.components, self.grid).matrix(channel.points, x, y, block)
        if self.is_kept:
            self._kept = matrix
        return matrix

    def forward(self, sources: np.ndarray) -> np.ndarray:
        return self._matrix() @ sources.ravel()

    def transposed(self, readings: np.ndarray) -> np.ndarray:
        return (readings.astype(self.precision) @ self._matrix()).reshape(-1, len(self.y), len(self.x))


class _Cluster:
    """A direct sum over the nodes, with the patches gathered onto them."""

    def __init__(self, part: _Part, receivers: Receivers, grid: PatchGrid, components: tuple[int, ...]) -> None:
        assert part.nodes is not None
        self.rows, self.center, self.axes = part.rows, part.center, (grid.axis(0), grid.axis(1))
        (x, self.along_x), (y, self.along_y) = map(_Nodes.placed, part.nodes, self.axes)
        self.direct = _Direct(part.rows, receivers, grid, components, x, y, np.complex64)
        self.advances = _delays(x, y, self.center).conj()

    def forward(self, patches: np.ndarray) -> np.ndarray:
        delayed = patches * _delays(*self.axes, self.center)
        # A real product on real and imaginary parts by turns is half the work of a complex one.
        gathered = (self.along_y.T @ delayed.view(np.float32)).view(np.complex64) @ self.along_x
        return self.direct.forward(gathered * self.advances)

    def transposed(self, readings: np.ndarray) -> np.ndarray:
        at_nodes = self.direct.transposed(readings) * self.advances
        spread = (self.along_y @ (at_nodes @ self.along_x.T).view(np.float32)).view(np.complex64)
        spread *= _delays(*self.axes, self.center)
        return spread


@kernel(reorder=True)
def _delays(x: np.ndarray, y: np.ndarray, point: np.ndarray) -> np.ndarray:
    """exp(-jkR) from each place on the sheet to a point, of shape (len(y), len(x))."""
    delays, squares = np.empty((len(y), len(x)), np.complex64), (x - point[0]) ** 2
    for row in range(len(y)):
        rest = (y[row] - point[1]) ** 2 + point[2] ** 2
        for column in range(len(x)):
            cosine, sine = cos_sin(math.sqrt(squares[column] + rest))
            delays[row, column] = complex(cosine, -sine)
    return delays


class Clustered:
    """The matrix from the patches' field, of shape (components, ny, nx), to any receivers.

    Its blocks are kept as far as `kept_bytes` goes, and the others are built anew for each product.

    Raises
    ------
    LimitError
        If a product would take too long.
    """

    def __init__(self, receivers: Receivers, grid: PatchGrid, components: tuple[int, ...], kept_bytes: int) -> None:
        planner = _Planner(receivers, grid)
        self.rows, self.shape = receivers.rows, (len(components), *grid.shape)
        self.precision = np.complex128 if planner.is_cheap else np.complex64
        clusters: list[_Cluster | _Direct] = []
        for part in planner.parts():
            own = receivers.at_rows(part.rows)
            if part.nodes is None:
                direct = _Direct(part.rows, own, grid, components, grid.axis(0), grid.axis(1), self.precision)
                clusters.append(direct)
            else:
                clusters.append(cluster := _Cluster(part, own, grid, components))
                direct = cluster.direct
            kept_bytes -= direct.bytes
            direct.is_kept = kept_bytes >= 0
        self.groups = [clusters[first::GROUPS] for first in range(min(GROUPS, len(clusters)))]

    def forward(self, patches: np.ndarray) -> np.ndarray:
        patches, readings = np.ascontiguousarray(patches, self.precision), np.empty(self.rows, self.precision)

        def fill(group: list[_Cluster | _Direct]) -> None:
            for cluster in group:
                readings[cluster.rows] = cluster.forward(patches)

        threads.parallel_map(fill, self.groups)
        return readings

    def adjoint(self, readings: np.ndarray) -> np.ndarray:
        conjugates = readings.conj()

        def add(group: list[_Cluster | _Direct]) -> np.ndarray:
            total = np.zeros(self.shape, self.precision)
            for cluster in group:
                total += cluster.transposed(conjugates[cluster.rows])
            return total

        return threads.parallel_sum(add, self.groups).conj()
