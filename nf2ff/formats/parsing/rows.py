"""From a row for each reading to a point for each visit of the probe, in the order of measurement."""

from dataclasses import replace

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.scan.sliced import whole
from nf2ff.utils import limits

#: The share of positions that tie lines and drift checks may repeat. More is another sweep.
MOST_REPEATED = 0.25
#: The relative difference between two passes that drift can explain: about 20° of phase.
MOST_DRIFT = 0.35
#: Of the step: how far apart a scanner may land when it visits a position again in another beam.
REVISIT_SCATTER = 0.25


def from_rows(rows: RawScan, beam: np.ndarray | None = None) -> RawScan:
    """Regroup a scan that has an entry for each row of a table into samples, frequencies and beams.

    The k-th visit of a position at each frequency and in each beam is one sample, with the place and time of its
    first row. The same place with another pose is another position.

    Each array of `rows` has the shape (R,), and a channel is NaN in the rows that do not hold it. `beam` has each row's
    label. The fields come out as (B, F, P), with the frequencies rising and the beams as they first appear.
    """
    poses = rows.poses and rows.poses.repeated(rows.x.values.size)
    pose_columns = [] if poses is None else [part for vector in poses.vectors for part in vector.T]
    position = _distinct_row_numbers([*(lengths.values for lengths in rows.coordinates), *pose_columns])
    row_frequency_hz = np.zeros(len(position)) if rows.frequency_hz is None else rows.frequency_hz
    frequency_hz, pattern = np.unique(row_frequency_hz, return_inverse=True)
    limits.require(len(frequency_hz), limits.FREQUENCIES, "frequencies")
    labels = None
    pattern_count = len(frequency_hz)
    if beam is not None:
        beam_number, first_row_of_beam = _in_order_of_appearance(beam)
        labels = tuple(beam[first_row_of_beam].tolist())
        pattern = beam_number * len(frequency_hz) + pattern
        pattern_count *= len(labels)
        limits.require(pattern_count, limits.PATTERNS, "beams × frequencies")

    # Two numbers are made one key as the digits of a number are: the first times the second's range, plus the second.
    position_and_pattern = position * pattern_count + pattern
    readings = {name: whole(values) for name, values in rows.fields.items()}
    notes = rows.notes + _check_repeats(readings, rows.time_s, position_and_pattern)
    visit = earlier_occurrences(position_and_pattern * (len(readings) + 1) + _channels(readings))
    sample, first_rows = _in_order_of_appearance(position * (visit.max() + 1) + visit)
    counted = "samples × frequencies × beams" if labels else "samples × frequencies"
    limits.require(pattern_count * len(first_rows), limits.FIELD_VALUES, counted, "A table is loaded whole.")

    fields = {}
    for name, values in readings.items():
        known = ~np.isnan(values)
        field = np.full((pattern_count, len(first_rows)), np.nan, complex)
        field[pattern[known], sample[known]] = values[known]
        fields[name] = field.reshape(-1, len(frequency_hz), len(first_rows))

    def at_samples(lengths: Lengths) -> Lengths:
        return replace(lengths, values=lengths.values[first_rows])

    return replace(
        rows,
        x=at_samples(rows.x),
        y=at_samples(rows.y),
        z=None if rows.z is None else at_samples(rows.z),
        fields=fields,
        frequency_hz=None if rows.frequency_hz is None else frequency_hz,
        time_s=None if rows.time_s is None else rows.time_s[first_rows],
        poses=poses and poses.at(first_rows),
        beam=labels,
        notes=notes,
    )


def _distinct_row_numbers(columns: list[np.ndarray]) -> np.ndarray:
    """A number for each row, shared by the rows that are equal in every column."""
    order = np.lexsort(columns)
    changes = np.any([np.diff(column[order]) != 0 for column in columns], axis=0)
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(np.r_[False, changes])
    return numbers


def _channels(readings: dict[str, np.ndarray]) -> np.ndarray:
    """Where each polarisation has rows of its own, which one a row holds, so that they can share points."""
    known = np.array([~np.isnan(values) for values in readings.values()])
    in_use = known.any(axis=1).sum()
    if in_use < 2 or known.sum(axis=0).max() > 1:
        return np.zeros(known.shape[1], np.int64)
    return np.where(known.any(axis=0), known.argmax(axis=0), len(known))


def earlier_occurrences(keys: np.ndarray) -> np.ndarray:
    """How many times each key has appeared before."""
    order = np.argsort(keys, kind="stable")
    rank = np.arange(len(keys))
    starts_run = np.r_[True, np.diff(keys[order]) != 0]
    run_start = np.maximum.accumulate(np.where(starts_run, rank, 0))
    occurrences = np.empty(len(keys), np.int64)
    occurrences[order] = rank - run_start
    return occurrences


def _in_order_of_appearance(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The keys renumbered from 0 as they first appear, and the row in which each does."""
    _, first_rows, by_value = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first_rows)
    return np.argsort(order)[by_value], first_rows[order]


def _check_repeats(readings: dict[str, np.ndarray], time_s: np.ndarray | None, keys: np.ndarray) -> list[str]:
    """Refuse a sweep that may be for another frequency, plane or polarisation. Returns notes.

    Rows with the same position, frequency and beam have the same entry in `keys`.
    """
    first_readings = []
    later_readings = []
    most_visits = 0
    at_other_times = time_s is not None
    for values in readings.values():
        known = np.flatnonzero(~np.isnan(values))
        _, first, which, visits = np.unique(keys[known], return_index=True, return_inverse=True, return_counts=True)
        if (visits > 1).sum() <= MOST_REPEATED * len(visits):
            continue
        most_visits = max(most_visits, int(visits.max()))
        first_rows = known[first[which]]
        is_later = known != first_rows
        before = first_rows[is_later]
        after = known[is_later]
        first_readings.append(values[before])
        later_readings.append(values[after])
        # Rows that share a time stamp are one visit, at which something else was swept.
        if time_s is not None and (time_s[before] == time_s[after]).any():
            at_other_times = False
    if not most_visits:
        return []

    repeated = f"Many positions appear more than once, up to {most_visits} times"
    advice = (
        "If the rows are for several frequencies, beams, planes or polarisations, each needs a column that says so: "
        "see input.names."
    )
    if not at_other_times:
        raise InputError(f"{repeated}. {advice} Repeated passes need a column that gives each its own time.")
    first_pass, later_passes = np.concatenate(first_readings), np.concatenate(later_readings)
    with np.errstate(all="ignore"):
        size = max(np.linalg.norm(first_pass), np.linalg.norm(later_passes))
        difference = np.linalg.norm(later_passes - first_pass) / size if size else 0.0
    if not difference <= MOST_DRIFT:
        raise InputError(f"{repeated}, and their readings differ by {difference:.0%}, too much for drift. {advice}")
    return [
        f"{repeated}. Their readings differ by {difference:.1%}, so they are taken as repeated passes, "
        "not as other frequencies, planes or polarisations."
    ]


def tell_beams_apart(rows: RawScan, labels: np.ndarray) -> bool:
    """Whether the same readings were taken under several labels, in a scan with an entry for each reading.

    A column called "state" may as well hold a status, a direction of travel, a band or a polarisation. Then
    each position, frequency and component has one label, but for a few that were measured again.
    """
    from scipy import spatial  # slow to load, and few files come here

    # Only the rows of the commonest channel and frequency are compared.
    rows_of_channel = [~np.isnan(np.asarray(values)) for values in rows.fields.values()]
    compared = max(rows_of_channel, key=np.count_nonzero)
    if rows.frequency_hz is not None and compared.any():
        frequencies, counts = np.unique(rows.frequency_hz[compared], return_counts=True)
        compared = compared & (rows.frequency_hz == frequencies[counts.argmax()])
    # In one unit, if the file names them all.
    sizes = [units.LENGTHS.get(units.spelled(lengths.unit or ""), 0.0) for lengths in rows.coordinates]
    points = np.column_stack([lengths.values for lengths in rows.coordinates]) * (sizes if all(sizes) else 1.0)
    compared = compared & np.isfinite(points).all(axis=1)
    names, counts = np.unique(labels[compared], return_counts=True)
    if len(names) < 2:
        return False
    is_commonest = labels == names[counts.argmax()]
    own = np.unique(points[compared & is_commonest], axis=0)
    if len(own) < 2:
        return False
    to_itself_and_neighbour, _ = spatial.KDTree(own).query(own, 2)
    step = np.median(to_itself_and_neighbour[:, 1])
    others = np.unique(points[compared & ~is_commonest], axis=0)
    to_other_label, _ = spatial.KDTree(others).query(own)
    return bool(np.mean(to_other_label <= REVISIT_SCATTER * step) > MOST_REPEATED)
