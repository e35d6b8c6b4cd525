"""`transform`: the one function that a job, the command line and a notebook all call."""

from collections.abc import Mapping, Sequence
from typing import Any

from nf2ff.errors import InputError
from nf2ff.formats import FilePath, read_scan
from nf2ff.options import InputOptions, Options
from nf2ff.progress import ProgressCallback
from nf2ff.result import FrequencyResult, Result
from nf2ff.scan import Scan
from nf2ff.sweep import Sweep


def transform(
    scan: Scan | FilePath | Sequence[FilePath],
    options: Options | Mapping[str, Any] | None = None,
    *,
    progress: ProgressCallback | None = None,
    max_threads: int | None = None,
    **settings: Any,
) -> Result:
    """Find the far field of a scan, or of the scan in a file or in one file for each polarisation.

    Options come as one mapping, as keywords, or both; a keyword replaces the mapping's entry.
    `progress` is called with a `Progress` now and then. If it returns True, the solvers stop where
    they are, and the result says so in `fit.stop_reason`.

    >>> import nf2ff
    >>> result = nf2ff.transform(nf2ff.example_scan(), cuts={"phi_deg": [0]})
    >>> cut = result.frequencies[0].cuts[0]
    >>> float(cut.theta_deg[cut.co_db.argmax()])
    0.0
    """
    chosen = Options.parse(dict(options or {}) | settings)
    if not isinstance(scan, Scan):
        scan = read_scan(scan, chosen.input)
    elif chosen.input != InputOptions():
        raise InputError("The 'input' options apply to a file: pass its path, or give them to read_scan.")
    sweep = Sweep(scan, chosen)
    entries: dict[int, FrequencyResult] = {}
    sweep.solve(entries.__setitem__, progress=progress, max_threads=max_threads)
    return sweep.result([entries[index] for index in sorted(entries)])
