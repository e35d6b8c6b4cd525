"""The files in a zip or a folder, within limits. Nothing is unpacked to disk."""

import copy
import hashlib
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

from nf2ff.errors import InputError
from nf2ff.utils import limits

SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
#: Python unpacks the other methods with no bound on the memory.
METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError)
#: The bit of an entry's flags that marks it as encrypted.
_ENCRYPTED = 0x1
#: Unpacked at a time, where a file is only measured.
_CHUNK_BYTES = 2**20


@dataclass(frozen=True)
class Member:
    """A file in a zip or a folder."""

    #: In bytes, once unpacked.
    size: int
    open: Callable[[], IO[bytes]]

    def read(self) -> bytes:
        with self.open() as file:
            return file.read(self.size)


#: By their paths within the zip or folder.
Members = dict[str, Member]


def of_file(path: Path) -> Member:
    return Member(path.stat().st_size, lambda: path.open("rb"))


def of_folder(folder: Path) -> Members:
    paths = list(islice(folder.rglob("*"), limits.ARCHIVE_MEMBERS + 1))
    limits.require(len(paths), limits.ARCHIVE_MEMBERS, "or more files in the folder")
    return _wanted({path.relative_to(folder).as_posix(): of_file(path) for path in paths if path.is_file()})


@contextmanager
def damage_to(what: str, *errors: type[Exception]) -> Iterator[None]:
    """A library's `errors` come out as an `InputError` that starts with `what`, such as "The zip is damaged"."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about parts that a scan does not use
            yield
    except InputError:
        raise
    except errors as error:
        raise InputError(f"{what}: {str(error)[:200].rstrip('.')}.") from error


@contextmanager
def of_zip(path: Path) -> Iterator[Members]:
    """The members can be read within the block."""
    with damage_to("The zip is damaged or truncated", *DAMAGE), zipfile.ZipFile(path) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        limits.require(len(entries), limits.ARCHIVE_MEMBERS, "files in the zip")
        if any(entry.flag_bits & _ENCRYPTED or entry.compress_type not in METHODS for entry in entries):
            raise InputError("The zip is encrypted or packed in an unusual way; pack it again as a plain zip.")
        if any(entry.header_offset < 0 for entry in entries):
            raise zipfile.BadZipFile("a file starts before the zip does")
        yield _wanted({entry.filename: Member(entry.file_size, partial(archive.open, entry)) for entry in entries})


def require_true_sizes(path: Path, most_bytes: int) -> None:
    """For a zip that another library will unpack, since that trusts the sizes that the zip declares."""
    with zipfile.ZipFile(path) as archive:
        limits.require(sum(entry.file_size for entry in archive.infolist()), most_bytes, "bytes once unpacked")
        for entry in archive.infolist():
            # Reading stops at the declared size, so a file that is longer shows only if one more byte is declared.
            longer = copy.copy(entry)
            longer.file_size += 1
            with archive.open(longer) as file:
                size = sum(map(len, iter(partial(file.read, _CHUNK_BYTES), b"")))
            if size != entry.file_size:
                raise zipfile.BadZipFile("a file is not of its declared size")


def sha256(members: Members) -> str:
    """Of the names and the contents, since the names may hold the positions."""
    digest = hashlib.sha256()
    for name in sorted(members):
        digest.update(name.encode(errors="replace") + b"\0" + hashlib.sha256(members[name].read()).digest())
    return digest.hexdigest()


def _wanted(members: Members) -> Members:
    """Without the hidden files that macOS and editors leave."""
    limits.require(sum(member.size for member in members.values()), limits.UNPACKED_BYTES, "bytes once unpacked")
    return {name: member for name, member in members.items() if not re.search(r"(^|/)(\.(?!/)|__MACOSX)", name)}
