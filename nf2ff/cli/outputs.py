"""The files that a command writes, checked before its work begins."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import nf2ff
from nf2ff.analysis.views import PlotKind, ViewOptions, view_of
from nf2ff.cli.listings import result_text
from nf2ff.cli.paths import (
    ending_in,
    pattern_endings,
    require_distinct,
    require_extension,
    require_writable,
)
from nf2ff.cli.printing import reason, say
from nf2ff.errors import InputError, Nf2ffError
from nf2ff.formats.exports import format_of, require_one_beam, write_result
from nf2ff.formats.exports.csv_files import write_view
from nf2ff.formats.exports.figure_files import NO_ELEMENTS, write_elements, write_summary
from nf2ff.formats.exports.scaling import Scale
from nf2ff.result import Result
from nf2ff.utils.files import FileInUseError

if TYPE_CHECKING:
    from nf2ff.verdicts.records import Verdict


def chosen_plot_kind(plots: Sequence[Path] | None, kind: PlotKind | None, given: dict[str, Any]) -> PlotKind | None:
    """The kind that --plot-kind names. Without that flag, whoever names the cuts in the options wants to see those."""
    if kind is not None or not plots:
        return kind
    cuts = given.get("cuts")
    names_cuts = isinstance(cuts, dict) and ("phi_deg" in cuts or "theta_step_deg" in cuts)
    return "cuts" if names_cuts else None


@dataclass(frozen=True, kw_only=True)
class Outputs:
    """The files to write of one result, and how. Each field comes from the flag of its name; `results` is -o."""

    results: Sequence[Path] = ()
    plots: Sequence[Path] = ()
    plot_kind: PlotKind | None = None
    sphere_step_deg: float | None = None
    scale: Scale = "field"
    summary: Path | None = None
    elements: Path | None = None
    view: Path | None = None
    view_options: ViewOptions = field(default_factory=ViewOptions)

    @property
    def tables(self) -> list[Path]:
        return [path for path in (self.summary, self.elements, self.view) if path]

    @property
    def paths(self) -> list[Path]:
        return [*self.results, *self.plots, *self.tables]

    def check(self, inputs: Sequence[Path]) -> None:
        """Refuse an output that cannot be written, or that would replace an input or another output."""
        for path in self.results:
            format_of(path)
        if self.plots:
            from nf2ff.plots import plot_format

            for path in self.plots:
                plot_format(path)
        elif self.plot_kind:
            raise InputError("--plot-kind needs --plot, the file to draw in.")
        require_extension(self.summary, "--summary", ".csv")
        require_extension(self.elements, "--elements", ".csv")
        require_extension(self.view, "--view", ".csv", ".json")
        require_writable(self.paths, keeping=inputs)
        require_distinct(self.tables, among=self.paths)

    def require_room_for(self, beams: Sequence[str | None]) -> None:
        """Refuse several beams for a format that holds one."""
        for path in self.results:
            require_one_beam(format_of(path), beams)

    def require_elements(self, has_elements: bool) -> None:
        """Refuse to write or draw elements if the options name none."""
        if (self.elements or self.plot_kind == "elements") and not has_elements:
            raise InputError(NO_ELEMENTS)

    def for_one_of_a_batch(self, name: str) -> Self:
        """With the scan's name in each file's. The batch writes the summary itself."""
        return replace(
            self,
            results=[ending_in(path, f"-{name}") for path in self.results],
            plots=[ending_in(path, f"-{name}") for path in self.plots],
            elements=None if self.elements is None else ending_in(self.elements, f"-{name}"),
            summary=None,
        )

    def deliver(self, result: Result, title: str = "", verdict: "Verdict | None" = None) -> None:
        """Print the result and any verdict on it, and write its files.

        A file that is open elsewhere holds up none of the others, and is reported at the end.
        """
        in_use = []
        for step in self._steps(result, title, verdict):
            try:
                step()
            except FileInUseError as error:
                in_use.append(reason(error))
        if in_use:
            raise Nf2ffError(" ".join(in_use))

    def _steps(self, result: Result, title: str, verdict: "Verdict | None") -> Iterator[Callable[[], object]]:
        """Each thing to print or write, as a call that `deliver` makes."""
        # HDF5 first: if another format is refused, the fit is not lost.
        for path in sorted(self.results, key=lambda path: format_of(path) != "h5"):
            yield partial(write_result, result, path, sphere_step_deg=self.sphere_step_deg, scale=self.scale)
        yield partial(say, result_text(result))
        if verdict:
            from nf2ff.cli.checking import verdict_text

            yield partial(say, verdict_text(verdict))
        if self.summary:
            yield partial(write_summary, result, self.summary)
        if self.elements:
            yield partial(write_elements, result, self.elements)
        endings = pattern_endings(result)
        if self.view:
            for found, ending in zip(result.frequencies, endings, strict=True):
                view = view_of(found, self.view_options, result.field_unit)
                yield partial(write_view, view, ending_in(self.view, ending))
        # One picture shows the whole sweep.
        drawn = [""] if self.plot_kind == "summary" else endings
        for path in self.plots:
            # Within the loop, as the mere name loads matplotlib.
            draw = partial(nf2ff.write_plot, result, title=title, kind=self.plot_kind)
            # A verdict opens a report, but does not take the place of a picture.
            front: dict[str, Any] = {"verdict": verdict} if verdict and path.suffix.lower() == ".pdf" else {}
            for index, ending in enumerate(drawn):
                yield partial(draw, ending_in(path, ending), frequency_index=index, **front)
