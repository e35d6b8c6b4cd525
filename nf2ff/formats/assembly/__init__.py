"""From what the files state to a `Scan`. The `input` options that hold for every format are applied here."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.assembly import completion, conversion, planes
from nf2ff.formats.assembly.conversion import FileSamples
from nf2ff.formats.parsing import times
from nf2ff.formats.parsing.text import listed
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions
from nf2ff.scan import Scan, offer_sweep, pattern_name, phase
from nf2ff.scan.poses import require_facing
from nf2ff.scan.positions import LEAST_DISTANCE_M
from nf2ff.scan.sliced import Sliced, Values, mapped, whole

#: Two passes whose polarisations have a larger cosine than this, 25°, measure one component.
MOST_PASS_COSINE = 0.9


def assemble(files: Sequence[RawScan], options: InputOptions, *, load: bool) -> Scan:
    """Make one scan of one or more files.

    Each file is completed from the options (`completion`), and brought to SI units, exp(+jωt) and the scan's axes
    (`conversion`). The files are then joined and put at their distances (`planes`).

    `files` are in the order that `input.components` and `input.distances_m` follow. They must share their frequencies,
    beams and field unit, but need not share their positions. Unless `load` is set, their files must stay open.
    """
    files = [completion.with_frequencies(raw, options.frequencies_hz) for raw in files]
    files = [completion.with_posed_channel(raw, options) for raw in files]
    if options.distances_m and options.distance_m:
        raise InputError("Give either input.distance_m or, for each file, input.distances_m; not both.")
    if (given := len(options.distances_m or ())) and given != len(files):
        raise InputError(f"input.distances_m needs a value for each file: it has {given} for {len(files)}.")
    amplitude_only = _is_amplitude_only(files, options)
    if amplitude_only and options.negate:
        raise InputError("Amplitudes have no sign, so leave out input.negate.")
    for raw in files:
        completion.require_complete(raw, options)
    notes = [note for raw in files for note in raw.notes]

    samples = _samples(files, options, notes)
    if amplitude_only:
        notes += _notes_on_amplitudes(files, samples)

    aperture_size_m, aperture_center_m = conversion.aperture_m(files, options)
    _require_sound_poses(samples, aperture_center_m)
    if samples.poses is not None and "ex" not in samples.fields:
        notes.append("The pass ey is polarised at right angles to the polarisation of the poses, not along it.")
    x, y, z = samples.points_m
    # Checked again, since a time for each plane is constant once one plane has been picked.
    time_s = times.usable(samples.time_s, x.shape, options, notes)
    fields = {name: whole(values) if load else values for name, values in samples.fields.items()}
    probe_axis, probe_polarization = (None, None) if samples.poses is None else samples.poses.vectors
    scan = Scan(
        samples.frequency_hz,
        x,
        y,
        z,
        ex=fields.get("ex"),
        ey=fields.get("ey"),
        ez=fields.get("ez"),
        ed=fields.get("ed"),
        amplitude_only=amplitude_only,
        beam=samples.beam,
        time=time_s,
        probe_axis=probe_axis,
        probe_polarization=probe_polarization,
        aperture_size=aperture_size_m,
        aperture_center=aperture_center_m,
        field_unit=units.shared([raw.field_unit for raw in files]),
        notes=list(dict.fromkeys(notes)),
    )
    scan.convention_is_stated = bool(options.time_convention or all(raw.time_convention for raw in files))
    if not (options.constant_phase or all(raw.may_be_ideal for raw in files)) and scan.without_phase:
        remark = phase.remark(pattern_name(scan, scan.without_phase[0]))
        raise InputError(
            f"{remark} If the field is truly so, as in an ideal aperture, set input.constant_phase.",
            missing=["input.amplitude_only", "input.constant_phase"],
        )
    will_be_closed = load and any(isinstance(values, Sliced) for raw in files for values in raw.fields.values())
    if options.frequency_hz and all(raw.frequency_count > 1 for raw in files) and not will_be_closed:
        offer_sweep(scan, partial(_whole_sweep, files, options))
    return scan


def _samples(
    files: Sequence[RawScan], options: InputOptions, notes: list[str], whole_sweep: bool = False
) -> FileSamples:
    named = completion.with_components(files, options)
    parts = [conversion.turned(conversion.to_samples(raw, options, notes, whole_sweep), options) for raw in named]
    if len(parts) > 1:
        parts = [replace(part, poses=part.poses and part.poses.in_file(number)) for number, part in enumerate(parts, 1)]
    samples = conversion.negated(planes.joined(parts, options, notes), options.negate or ())
    if not _is_amplitude_only(files, options):
        return samples
    return replace(samples, fields={name: mapped(np.abs, values) for name, values in samples.fields.items()})


def _whole_sweep(files: Sequence[RawScan], options: InputOptions) -> tuple[dict[str, Values], np.ndarray]:
    samples = _samples(files, options, [], whole_sweep=True)
    return samples.fields, samples.frequency_hz


def _is_amplitude_only(files: Sequence[RawScan], options: InputOptions) -> bool:
    if options.amplitude_only:
        return True
    lacks_phase = [raw.amplitude_only for raw in files]
    if any(lacks_phase) and not all(lacks_phase):
        raise InputError(
            f"File {lacks_phase.index(True) + 1} has no phase, but file {lacks_phase.index(False) + 1} has. "
            "If it is there under another name, map it in input.names. "
            "To use amplitudes alone, set input.amplitude_only.",
            missing=["input.names", "input.amplitude_only"],
        )
    return all(lacks_phase)


def _notes_on_amplitudes(files: Sequence[RawScan], samples: FileSamples) -> list[str]:
    notes = ["The scan is read as amplitudes only."]
    unused = dict.fromkeys(name for raw in files for name in raw.possible_phases)
    if not unused:
        return notes
    hint = f"No phase was recognised, but one of these could be it: {listed(unused)}. If so, map it in input.names."
    if planes.is_one_plane(samples):
        # Such a scan cannot be solved, and the solver's refusal would not name the likeliest cure.
        raise InputError(
            f"{hint} If not, set input.amplitude_only: a scan with no phase needs a second plane.",
            missing=["input.names", "input.amplitude_only"],
        )
    return [*notes, hint]


def _require_sound_poses(samples: FileSamples, center_m: np.ndarray | None) -> None:
    """Refuse poses that cannot be those of a probe in front of the antenna, whose x and y are `center_m` if known."""
    if samples.poses is None:
        return
    points_m = samples.points_m.T
    lowest = int(points_m[:, 2].argmin())
    if points_m[lowest, 2] < LEAST_DISTANCE_M:
        raise InputError(
            f"{samples.poses.row_name(lowest)}: the probe is at z = {points_m[lowest, 2]:g} m, but must lie in front "
            "of the antenna, at z > 0. Give the middle of the antenna's face as input.origin_m, with its z. If the "
            "antenna does not face +z, set input.axes.",
            missing=["input.origin_m", "input.axes"],
        )
    at_fault = (*samples.poses.options, "input.axes")
    known_center_m = center_m if center_m is not None and center_m.size == 2 else None
    require_facing(samples.poses.vectors[0], points_m, known_center_m, samples.poses.row_name, at_fault)
    if {"ex", "ey"} <= samples.fields.keys():
        _require_one_turn(samples, samples.poses.vectors)


def _require_one_turn(samples: FileSamples, vectors: np.ndarray) -> None:
    """A robot that turns its tool for the second pass logs that turn. Calling the pass ey would count it twice."""
    from scipy import spatial  # slow to load, and few files come here

    has_ex, has_ey = (~np.isnan(samples.fields[name][0, 0]) for name in ("ex", "ey"))
    if (has_ex & has_ey).any() or not has_ex.any() or not has_ey.any():
        return
    axis, polarization = vectors
    points_m = samples.points_m.T
    _, nearest = spatial.KDTree(points_m[has_ex]).query(points_m[has_ey])
    cosine = np.sum(polarization[has_ex][nearest] * np.cross(polarization, axis)[has_ey], axis=1)
    if np.median(np.abs(cosine)) > MOST_PASS_COSINE:
        raise InputError(
            "The poses already turn the probe between the two passes, so a pass that is named ey would be turned "
            'twice. Name both ex, as in input.components = ["ex", "ex"], or leave out the column of polarisations.',
            missing=["input.components"],
        )
