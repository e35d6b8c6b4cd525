"""A job's finished patterns, each in a file of its own, so that none stays in memory or is lost to a restart."""

from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from nf2ff.formats.exports import result_file
from nf2ff.pipeline.sweep import Sweep
from nf2ff.result import FrequencyResult, Identity, TimeResponse
from nf2ff.utils.files import atomic
from nf2ff_api.store.folders import parts_folder


class Parts:
    """The parts of one job, numbered as the patterns of its sweep."""

    def __init__(self, job_folder: Path, sweep: Sweep) -> None:
        self.folder = parts_folder(job_folder)
        self.sweep = sweep
        self.folder.mkdir(exist_ok=True)

    def finished(self) -> set[int]:
        """The patterns that this attempt or an earlier one has saved."""
        return {index for index in range(self.sweep.count) if self._path(index).exists()}

    def save(self, index: int, entry: FrequencyResult) -> None:
        """Write a result file of one pattern. It also holds the pattern's JSON, with and without cuts, for `join`."""
        with atomic(self._path(index)) as draft, h5py.File(draft, "w") as file:
            brief = result_file.entry_json(entry, cuts=False)
            result_file.write_shared(self.sweep.result([entry]), [brief], file)
            result_file.write_entry(entry, file.create_group("frequencies/0"))
            file["brief"] = np.frombuffer(brief, np.uint8)
            file["json"] = np.frombuffer(result_file.entry_json(entry), np.uint8)

    def join(self, result: Path, identity: Identity, time_responses: list[TimeResponse]) -> None:
        """Write the result as .h5 and .json, with one part open at a time."""
        first = identity.written_into(result_file.read(self._path(0), None, None))
        first = first.model_copy(update={"time_responses": time_responses})
        with atomic(result.with_suffix(".h5")) as draft, h5py.File(draft, "w") as file:
            result_file.write_shared(first, self._texts("brief"), file)
            entries = file.create_group("frequencies")
            for index, part in enumerate(self._opened()):
                part.copy("frequencies/0", entries, str(index))
        with atomic(result.with_suffix(".json")) as draft, draft.open("wb") as text:
            text.writelines(result_file.document(first, self._texts("json")))

    def _path(self, index: int) -> Path:
        return self.folder / f"{index}.h5"

    def _opened(self) -> Iterator[h5py.File]:
        for index in range(self.sweep.count):
            with h5py.File(self._path(index), "r", locking=False) as part:
                yield part

    def _texts(self, name: str) -> Iterator[bytes]:
        return (part[name][()].tobytes() for part in self._opened())
