"""Answering with a job's stored result, or with a file that is made from it for one request."""

from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any, Concatenate

from fastapi import Depends, Query, Request, Response
from fastapi.responses import FileResponse

from nf2ff.errors import InputError
from nf2ff_api.node import Node
from nf2ff_api.routes.common.lookup import SuccessfulJob, ThisNode, find_transform, stored_result, stored_transform
from nf2ff_api.routes.common.waiting import in_reader
from nf2ff_api.sandbox.messages import Arguments
from nf2ff_api.sandbox.result_tasks import GainStandard, Patterns
from nf2ff_api.store.jobs import Job

#: By suffix. Any other download is plain text.
MEDIA_TYPES = {
    ".json": "application/json",
    ".csv": "text/csv",
    ".h5": "application/x-hdf5",
    ".mat": "application/x-matlab-data",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".pdf": "application/pdf",
    ".zip": "application/zip",
}
PICTURES = (MEDIA_TYPES[".png"], MEDIA_TYPES[".svg"], MEDIA_TYPES[".pdf"])
#: How much of a job's id goes into a file's name: enough to tell one user's jobs apart.
ID_CHARACTERS = 8

# The query parameters that choose among a job's patterns.
FrequencyIndex = Annotated[int, Query(ge=0, description="Which entry, from 0; with `beam`, among that beam's.")]
AnyFrequencyIndex = Annotated[
    int | None, Query(ge=0, description="Only this entry, from 0; with `beam`, among that beam's.")
]
Beam = Annotated[str | None, Query(description="Only the beam of this label.")]

# Those that name a standard-gain antenna, from which a job gets its realised gain.
STANDARD_JOB = Query(description="The job of a standard-gain antenna, by which to find the realised gain.")
STANDARD_GAIN = Query(description="The standard's gain: once, or once for each of its frequencies.")
StandardBeam = Annotated[str | None, Query(description="The standard's beam, if it has several.")]
STANDARD_UNCERTAINTY = Query(ge=0, le=100, description="How far the standard's gain may be off either way.")


def also_answers(*media_types: str) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can answer with these media types, beside that of its response model."""
    content: dict[str, Any] = {media_type: {} for media_type in media_types}
    return {200: {"content": content}}


class Downloads:
    """The files of one successful job, for one request. A route gets it as a `JobDownloads` parameter."""

    def __init__(self, node: Node, job: Job, request: Request, cleanup: ExitStack) -> None:
        self.node = node
        self.job = job
        #: For a picture or a report.
        self.title = job.name or job.label
        self._request = request
        self._cleanup = cleanup

    def patterns(
        self, beam: str | None, frequency_index: int | None = None, standard: GainStandard | None = None
    ) -> Patterns:
        """The patterns that a task is to read. Answers 409 unless the job is a transform."""
        return Patterns(stored_transform(self.node, self.job), beam, frequency_index, standard)

    def stored(self, suffix: str) -> Response:
        """Answer with the result as the job wrote it."""
        return self._send(stored_result(self.node, self.job, suffix), suffix)

    async def make(
        self,
        ending: str,
        write: Callable[Concatenate[Path, Arguments], None],
        /,
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Response:
        """Have a sandbox write a file, and answer with it. The file is removed once it has been sent.

        Parameters
        ----------
        ending
            The end of the file's name, such as ".png" or "-summary.csv". Its suffix chooses the format.
        write
            A function of `result_tasks`. It is called with the path to write, and then the other arguments.
        """
        folder = self._cleanup.enter_context(self.node.folders.scratch())
        path = folder / f"download{ending}"
        await in_reader(self._request, write, path, *args, **kwargs)
        return self._send(path, ending)

    def _send(self, path: Path, ending: str) -> Response:
        # Without a name, a browser shows JSON instead of saving it.
        name = None if path.suffix == ".json" else f"nf2ff-{self.job.id[:ID_CHARACTERS]}{ending}"
        return FileResponse(path, media_type=MEDIA_TYPES.get(path.suffix, "text/plain"), filename=name)


async def _downloads(node: ThisNode, job: SuccessfulJob, request: Request) -> AsyncIterator[Downloads]:
    with ExitStack() as cleanup:  # FastAPI leaves this block after the response is sent
        yield Downloads(node, job, request, cleanup)


JobDownloads = Annotated[Downloads, Depends(_downloads)]


def _standard(
    node: ThisNode,
    standard: Annotated[str, STANDARD_JOB],
    standard_gain_dbi: Annotated[list[float], STANDARD_GAIN],
    standard_beam: StandardBeam = None,
    standard_uncertainty_db: Annotated[float, STANDARD_UNCERTAINTY] = 0,
) -> GainStandard:
    patterns = Patterns(find_transform(node, standard), standard_beam)
    return GainStandard(patterns, standard_gain_dbi, standard_uncertainty_db)


def _standard_if_any(
    node: ThisNode,
    standard: Annotated[str | None, STANDARD_JOB] = None,
    standard_gain_dbi: Annotated[list[float] | None, STANDARD_GAIN] = None,
    standard_beam: StandardBeam = None,
    standard_uncertainty_db: Annotated[float, STANDARD_UNCERTAINTY] = 0,
) -> GainStandard | None:
    if standard is None and standard_gain_dbi is None and standard_beam is None and not standard_uncertainty_db:
        return None
    if standard is None or standard_gain_dbi is None:
        raise InputError("Realised gain needs both 'standard' and 'standard_gain_dbi'.")
    return _standard(node, standard, standard_gain_dbi, standard_beam, standard_uncertainty_db)


Standard = Annotated[GainStandard, Depends(_standard)]
AnyStandard = Annotated[GainStandard | None, Depends(_standard_if_any)]
