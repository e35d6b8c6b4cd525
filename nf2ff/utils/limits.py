"""Size limits, checked before anything large is allocated.

Each is a judgement, which trades the largest real measurement against the memory and time that one request may take.
"""

from nf2ff.errors import LimitError

#: The samples of a scan. It lets a grid of 2049 by 2049 through.
SAMPLES = 4_200_000
#: The frequencies of a scan.
FREQUENCIES = 2_001
#: Beams × frequencies.
PATTERNS = 20_000
#: The characters of a beam's label.
LABEL_LENGTH = 200
#: Samples × frequencies × beams, in each component: 4 GB in double precision.
FIELD_VALUES = 250_000_000
#: The files in a zip or a folder.
ARCHIVE_MEMBERS = 200_000
#: The bytes of a zip, a folder, an .npz or a compressed MAT v5 file, unpacked.
UNPACKED_BYTES = 2**30
#: The bytes of a workbook, unpacked. Its XML takes many times that in memory.
WORKBOOK_BYTES = 2**28
#: The cells of a worksheet, or of an array that is read as a table.
TABLE_CELLS = 20_000_000
#: The patches of a model: as many as there may be samples.
PATCHES = 4_200_000
#: Particles × dimensions: 400 MB for each of a swarm's arrays in double precision.
SWARM_VALUES = 50_000_000
#: The elements of an array to synthesise.
ARRAY_ELEMENTS = 1024
#: Elements × directions, in a synthesis.
SYNTHESIS_ENTRIES = 30_000_000
#: The directions of a result, over all its cuts and patterns.
OUTPUT_ANGLES = 2_000_000
#: The directions that each pattern may have even beyond that, so that the default cuts always fit.
ANGLES_FOR_ANY_PATTERN = 600

#: A count beyond this is written with an exponent, as its digits would be too many to read.
_LONGEST_IN_FULL = 1e15


def require(count: float, limit: int, what: str, advice: str = "") -> None:
    """Raise a `LimitError` if `count` is over `limit`, or NaN. `what` names the things counted, in the plural."""
    if not count <= limit:
        figure = f"{count:,.0f}" if count < _LONGEST_IN_FULL else f"{count:.3g}"
        raise LimitError(f"There are {figure} {what}; the limit is {limit:,}. {advice}".strip())
