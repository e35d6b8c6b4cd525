"""Far-field antenna patterns from planar near-field scans.

The public interface is what this package and `nf2ff.optimize` list in `__all__`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nf2ff._version import __version__

if TYPE_CHECKING:
    from nf2ff.analysis.comparison import compare
    from nf2ff.analysis.cuts import recut
    from nf2ff.analysis.gain import gain_by_comparison
    from nf2ff.analysis.views import view
    from nf2ff.client import Client
    from nf2ff.errors import InputError, LimitError, Nf2ffError, ServiceError
    from nf2ff.examples import example_scan
    from nf2ff.formats import read_scan, write_scan
    from nf2ff.formats.elements_file import write_elements
    from nf2ff.formats.exports import read_result, write_result
    from nf2ff.formats.summary_file import write_summary
    from nf2ff.options import Options
    from nf2ff.pipeline import transform
    from nf2ff.plots import write_plot
    from nf2ff.progress import Progress
    from nf2ff.result import Result
    from nf2ff.scan import Scan
    from nf2ff.scan_plan import plan_scan, write_positions
    from nf2ff.synthesis.design import synthesize

# Loaded on first use, so that the command line starts without the compiler.
_HOMES = {
    "Client": "client",
    "InputError": "errors",
    "LimitError": "errors",
    "Nf2ffError": "errors",
    "Options": "options",
    "Progress": "progress",
    "Result": "result",
    "Scan": "scan",
    "ServiceError": "errors",
    "compare": "analysis.comparison",
    "example_scan": "examples",
    "gain_by_comparison": "analysis.gain",
    "plan_scan": "scan_plan",
    "read_result": "formats.exports",
    "read_scan": "formats",
    "recut": "analysis.cuts",
    "view": "analysis.views",
    "write_elements": "formats.elements_file",
    "write_plot": "plots",
    "write_positions": "scan_plan",
    "write_result": "formats.exports",
    "synthesize": "synthesis.design",
    "transform": "pipeline",
    "write_scan": "formats",
    "write_summary": "formats.summary_file",
}
__all__ = [
    "Client",
    "InputError",
    "LimitError",
    "Nf2ffError",
    "Options",
    "Progress",
    "Result",
    "Scan",
    "ServiceError",
    "__version__",
    "compare",
    "example_scan",
    "gain_by_comparison",
    "plan_scan",
    "read_result",
    "read_scan",
    "recut",
    "synthesize",
    "transform",
    "view",
    "write_elements",
    "write_plot",
    "write_positions",
    "write_result",
    "write_scan",
    "write_summary",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'nf2ff' has no attribute '{name}'")
    return getattr(import_module(f"nf2ff.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
