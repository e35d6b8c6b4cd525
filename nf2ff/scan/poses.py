"""Where the probe looks and how it is polarised at each sample.

Poses are one array of shape (2, P, 3): the probe's axis, then its polarisation in the pass `ex`.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from nf2ff.errors import InputError
from nf2ff.scan.checked import finite_reals
from nf2ff.scan.sliced import Shape, squeezed

#: The two vectors' names, as arguments and in files.
NAMES = ("probe_axis", "probe_polarization")
#: The pose of a scan that has none: looking along -z, and polarised along +x.
DEFAULT = np.array([[[0.0, 0.0, -1.0]], [[1.0, 0.0, 0.0]]])
#: Lengths and cosines that differ by less differ only as single precision rounds them.
ROUNDING = 1e-6
#: How far a length may be from 1, or a cosine from 0, to be mended. It covers vectors written with two decimals.
MOST_MENDED = 0.02
#: Names a sample in a message, given its index. Messages count from 1.
RowName = Callable[[int], str]


def counted_row(index: int) -> str:
    return f"Sample {index + 1}"


def stacked(axis: ArrayLike | None, polarization: ArrayLike | None, layout: Shape) -> np.ndarray | None:
    """The poses of samples that are laid out as `layout`, not yet checked. None if neither vector is given."""
    if axis is None and polarization is None:
        return None
    if axis is None:
        axis = DEFAULT[0, 0]
    first = _each_sample(NAMES[0], axis, layout)
    if polarization is not None:
        return np.array([first, _each_sample(NAMES[1], polarization, layout)])
    if np.abs(first - DEFAULT[0]).max() > ROUNDING:
        raise InputError("probe_axis needs probe_polarization beside it: the probe could be turned any way about it.")
    return None


def _each_sample(name: str, values: ArrayLike, layout: Shape) -> np.ndarray:
    vectors = finite_reals(name, values)
    count = math.prod(layout)
    if squeezed(vectors.shape) not in ((3,), (count, 3), (*squeezed(layout), 3)):
        raise InputError(f"{name} has shape {vectors.shape}, but needs ({count}, 3): a vector for each sample.")
    return np.broadcast_to(vectors.reshape(-1, 3), (count, 3))


def unit_vectors(vectors: np.ndarray, name: str, notes: list[str], row_name: RowName) -> np.ndarray:
    """The rows of `vectors` scaled to length 1. One that is not close to that is refused."""
    length = np.linalg.norm(vectors, axis=1)
    error = np.abs(length - 1)
    if (wrong := np.flatnonzero(~(error <= MOST_MENDED))).size:
        raise InputError(f"{row_name(wrong[0])}: {name} has the length {length[wrong[0]]:.4g}, but must have 1.")
    if error.max() > ROUNDING:
        notes.append(f"The length of {name} was off by up to {error.max():.1g}, and was set to 1.")
    return vectors / length[:, None]


def mended(poses: np.ndarray, notes: list[str], row_name: RowName = counted_row) -> np.ndarray:
    """Unit vectors at right angles. The axis is kept, and the polarisation gives way."""
    axis, polarization = (unit_vectors(each, name, notes, row_name) for name, each in zip(NAMES, poses, strict=True))
    cosine = np.sum(axis * polarization, axis=1)
    if (wrong := np.flatnonzero(np.abs(cosine) > MOST_MENDED)).size:
        angle_deg = np.degrees(np.arccos(np.clip(cosine[wrong[0]], -1, 1)))
        raise InputError(
            f"{row_name(wrong[0])}: probe_axis and probe_polarization are {angle_deg:.1f}° apart, "
            "but must be at right angles."
        )
    if (most := np.abs(cosine).max()) > ROUNDING:
        notes.append(f"probe_polarization was turned by up to {np.degrees(most):.2g}°, to right angles with the axis.")
    polarization = polarization - cosine[:, None] * axis
    return np.array([axis, polarization / np.linalg.norm(polarization, axis=1, keepdims=True)])


def are_default(poses: np.ndarray) -> bool:
    return bool(np.abs(poses - DEFAULT).max() <= ROUNDING)


def require_facing(
    axis: np.ndarray,
    points_m: np.ndarray,
    center_m: Sequence[float] | np.ndarray | None,
    row_name: RowName = counted_row,
    options: Sequence[str] = (),
) -> None:
    """Refuse a probe that faces neither the antenna's plane nor its centre.

    `axis` and `points_m` are (P, 3). The centre's x and y are by default those of the samples. `options` may be the
    cause.
    """
    middle_m = (points_m.min(axis=0) + points_m.max(axis=0))[:2] / 2 if center_m is None else center_m
    toward_center = np.sum(axis * (np.append(middle_m, 0) - points_m), axis=1)
    away = np.flatnonzero((axis[:, 2] > -ROUNDING) & (toward_center <= 0))
    if not away.size:
        return
    if len(away) == len(axis):
        cause = "Its axis is probably reversed: it must point from the probe toward the antenna."
    else:
        cause = "The poses may be in another frame than the positions, or name another of the tool's axes."
    shown = ", ".join(f"{part + 0:.3g}" for part in axis[away[0]].round(3))
    advice = f" Check {' and '.join(options)}." if options else ""
    raise InputError(
        f"{row_name(away[0])}: the probe looks along ({shown}), away from the antenna, as at {len(away):,} of "
        f"{len(axis):,} samples. {cause}{advice}",
        missing=options,
    )


def along(vectors: np.ndarray, axes: Sequence[str]) -> np.ndarray:
    """The entries of a first axis of x, y and z that signed names pick, such as ("y", "-x")."""
    return np.array([(-1 if axis.startswith("-") else 1) * vectors["xyz".index(axis[-1])] for axis in axes])
