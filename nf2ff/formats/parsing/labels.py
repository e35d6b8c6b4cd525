"""The labels of beam states, and whether a column of them really tells beams apart."""

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.parsing.rows import MOST_REPEATED
from nf2ff.formats.parsing.text import decoded
from nf2ff.formats.raw import RawScan
from nf2ff.utils import limits

#: Of the step: how far apart a scanner may land when it visits a position again.
SAME_PLACE = 0.25
MATLAB_OBJECT = "beam is a MATLAB string or another object, which cannot be read: save cellstr(beam) instead."


def tidy(text: str) -> str:
    """Without the padding of a character matrix, and on one line."""
    return " ".join(text.strip("\0").splitlines()).replace("\t", " ").strip()


def of_array(values: np.ndarray, code_page: str | None) -> list[str]:
    """From numbers, text, or MATLAB's cells of either."""
    limits.require(values.size, limits.SAMPLES, "labels")
    if values.dtype.names:
        raise InputError(MATLAB_OBJECT)
    if values.dtype.kind == "O":
        cells = [of_array(np.asarray(cell), code_page) for cell in values.ravel("F")]
        if any(len(cell) != 1 for cell in cells):
            raise InputError("Each cell of beam must hold one label: a row of text, or a number.")
        return [label for (label,) in cells]
    if values.dtype.kind == "S":  # decoded as one, so that all get the same code page
        return [tidy(label) for label in decoded(b"\x1f".join(values.ravel().tolist()), code_page).split("\x1f")]
    if values.dtype.kind == "U":  # SciPy has joined each row of a character matrix
        return [tidy(label) for label in values.ravel().tolist()] or [""]
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise InputError("beam must hold text or real numbers.")
    # NumPy prints the fewest digits that tell a number from its neighbours, in single precision too.
    return [str(value).removesuffix(".0") for value in values.ravel()]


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
    return bool(np.mean(to_other_label <= SAME_PLACE * step) > MOST_REPEATED)
