"""`transform`: from a scan or its files to a result in memory."""

from collections.abc import Mapping, Sequence
from typing import Any

from nf2ff.errors import InputError
from nf2ff.formats import FilePath, open_scan
from nf2ff.options import InputOptions, Options
from nf2ff.pipeline.sweep import Sweep
from nf2ff.progress import ProgressCallback
from nf2ff.result import FrequencyResult, Result, chosen_entries
from nf2ff.scan import Scan, beam_of


def transform(
    scan: Scan | FilePath | Sequence[FilePath],
    options: Options | Mapping[str, Any] | None = None,
    *,
    progress: ProgressCallback | None = None,
    max_threads: int | None = None,
    **settings: Any,
) -> Result:
    """Find the far field of a scan.

    Equivalent magnetic currents on patches in the antenna's plane are fitted to the readings, together with the
    range's errors, and the far field is that which they radiate. Every beam at every frequency gets its own fit.

    Parameters
    ----------
    scan
        A `Scan`, or the path of a scan in any format that `read_scan` takes, or a path for each of its passes and
        planes. From a path, a large HDF5 file is read one pattern at a time.
    options
        An `Options`, or a mapping with the same keys. What is left out has its default.
    progress
        Called with a `Progress` now and then, perhaps from another thread. If it returns True, the solvers stop where
        they are, and the result says so in `fit.stop_reason`.
    max_threads
        The most threads to use; by default one for each core. It does not change the result.
    **settings
        Options as keywords, such as `solver="lsq"`. Each replaces the whole of that entry of `options`.

    Returns
    -------
    Result
        With an entry of `frequencies` for each beam and frequency. Read its `warnings` before the rest.

    Raises
    ------
    InputError
        If a file or an option cannot work, or if `input` options come with a `Scan`, which has no file.
    LimitError
        If the scan, the model or the cuts are too large.
    OSError
        If a file cannot be opened.

    Examples
    --------
    >>> import nf2ff
    >>> result = nf2ff.transform(nf2ff.example_scan(), cuts={"phi_deg": [0]})
    >>> cut = result.frequencies[0].cuts[0]
    >>> float(cut.theta_deg[cut.co_db.argmax()])
    0.0
    """
    chosen = Options.parse(dict(options or {}) | settings)
    if isinstance(scan, Scan):
        if chosen.input != InputOptions():
            raise InputError("The 'input' options apply to a file: pass its path, or give them to read_scan.")
        return solve(scan, chosen, progress=progress, max_threads=max_threads)
    with open_scan(scan, chosen.input) as opened:
        return solve(opened, chosen, progress=progress, max_threads=max_threads)


def solve(
    scan: Scan,
    options: Options,
    *,
    beam: str | None = None,
    progress: ProgressCallback | None = None,
    max_threads: int | None = None,
) -> Result:
    """As `transform`, for a scan that is open and options that are parsed. With `beam`, only that one is solved."""
    sweep = Sweep(scan, options)
    wanted = chosen_entries([beam_of(scan, index) for index in range(sweep.count)], beam)
    others = set(range(sweep.count)).difference(wanted)
    entries: dict[int, FrequencyResult] = {}
    sweep.solve(entries.__setitem__, finished=others, progress=progress, max_threads=max_threads)
    return sweep.result([entries[index] for index in wanted], sweep.time_responses(wanted))
