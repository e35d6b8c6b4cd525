"""From a file's axes to the scan's, for positions, components and the antenna's aperture.

`axes` names the file's axes that become x, y and z, each perhaps with a minus sign: ("y", "-x", "z").
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.assembly.merging import FileSamples
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.options import InputOptions
from nf2ff.scan import COMPONENTS
from nf2ff.scan.sliced import Values, mapped


def turned(samples: FileSamples, options: InputOptions) -> FileSamples:
    """Apply `input.axes` and `input.field_axes`."""
    if options.axes is not None:
        samples = replace(samples, points_m=_turned_vector(samples.points_m, options.axes))
    field_axes = options.field_axes or options.axes
    if field_axes is not None:
        samples = replace(samples, fields=_turned_fields(samples.fields, field_axes))
    return samples


def aperture_m(files: Sequence[RawScan], options: InputOptions) -> tuple[np.ndarray | None, np.ndarray | None]:
    """The antenna's width and height, and its centre, in the scan's frame."""
    size_m = _first_pair_m((raw.aperture_size for raw in files), "aperture_size", options)
    center_m = _first_pair_m((raw.aperture_center for raw in files), "aperture_center", options)
    if size_m is not None and options.axes is not None:
        size_m = np.abs(size_m)
    if center_m is not None and options.origin_m is not None:
        center_m = center_m - options.origin_m[:2]
    return size_m, center_m


def _first_pair_m(stated: Iterable[Lengths | None], name: str, options: InputOptions) -> np.ndarray | None:
    """From the first file that gives it, along the scan's axes."""
    lengths = next(filter(None, stated), None)
    if lengths is None:
        return None
    # `input.length_unit` is about the positions, so here the file's own unit comes first.
    pair_m = lengths.metres(name, lengths.unit or options.length_unit or "m").ravel()
    return _turned_vector(np.append(pair_m, 0), options.axes)[:2] if options.axes and pair_m.size == 2 else pair_m


def _turned_vector(vector: np.ndarray, axes: Sequence[str]) -> np.ndarray:
    """`vector` has the shape (3,) or (3, P)."""
    return np.array([(-1 if axis.startswith("-") else 1) * vector["xyz".index(axis[-1])] for axis in axes])


def _turned_fields(fields: dict[str, Values], axes: Sequence[str]) -> dict[str, Values]:
    turned_fields = {}
    for component, axis in zip(COMPONENTS, axes, strict=True):
        values = fields.get(f"e{axis[-1]}")
        if values is not None:
            turned_fields[component] = mapped(np.negative, values) if axis.startswith("-") else values
    if "ed" in fields:
        if set(axes[:2]) not in ({"x", "y"}, {"-x", "-y"}):
            raise InputError(
                "With these axes the pass ed no longer lies between +x and +y. If it does in the turned frame, "
                'name the passes in that frame and set input.field_axes to ["x", "y", "z"].',
                missing=["input.field_axes"],
            )
        turned_fields["ed"] = fields["ed"]
    return turned_fields
