"""Printing, such that a user's text cannot steer the terminal or fail to encode."""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import typer

from nf2ff.errors import Nf2ffError

#: Control characters, and the surrogates that stand for bytes of a file's name that are not text.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
#: For a console whose code page lacks the sign.
_SPELLINGS = {
    "θ": "theta",
    "φ": "phi",
    "λ": "lambda",
    "π": "pi",
    "Ω": "ohm",
    "µ": "u",  # the micro sign
    "μ": "u",  # the Greek letter
    "±": "+/-",
    "°": " deg",
    "×": "x",
    "·": "*",
    "²": "^2",
    "≈": "~",
    "…": "...",
}


def one_line(text: str) -> str:
    """The text with a space for each break, and the replacement sign for each character that cannot be printed."""
    return _UNPRINTABLE.sub("\ufffd", re.sub(r"[\t\r\n]+", " ", text))


def readable(text: str, stream: TextIO | None = None) -> str:
    """The text with the signs that the stream cannot encode spelled out, and "?" for any others."""
    encoding = (stream or sys.stdout).encoding or "utf-8"
    lacking = {ord(sign): spelling for sign, spelling in _SPELLINGS.items() if not sign.encode(encoding, "ignore")}
    return text.translate(lacking).encode(encoding, "replace").decode(encoding)


def say(text: str, stream: TextIO | None = None) -> None:
    """Print, even where the console's code page lacks λ or °."""
    stream = stream or sys.stdout
    printable = "\n".join(map(one_line, text.split("\n")))
    print(readable(printable, stream), file=stream, flush=True)


def complain(text: str) -> None:
    say(f"Error: {text}", sys.stderr)


def reason(error: Exception) -> str:
    """What went wrong, as a sentence for the user."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, Nf2ffError | OSError):
        return str(error)
    return f"nf2ff failed unexpectedly ({type(error).__name__}: {error})."


@contextmanager
def plain_errors() -> Iterator[None]:
    """A sentence and exit status 1, where a traceback would tell the user nothing."""
    try:
        yield
    except (Nf2ffError, OSError) as error:
        complain(reason(error))
        raise typer.Exit(1) from None


def each_of(
    paths: Sequence[Path], what: str, work: Callable[[Path, str], None], on_error: Callable[[str, str], None]
) -> None:
    """Call `work` with each path and its printable name. If that fails, `on_error` gets the name and the reason.

    The failures are counted in one error at the end, where `what` names the paths.
    """
    failures = 0
    for path in paths:
        name = one_line(str(path))
        say(f"== {name}")
        try:
            work(path, name)
        except Exception as error:  # even a fault of ours must not cost the night's other scans
            failures += 1
            on_error(name, one_line(reason(error)))
            complain(f"{name}: {reason(error)}")
    if failures:
        raise Nf2ffError(f"{failures:,} of {len(paths):,} {what} failed.")
