"""The errors that nf2ff raises on purpose. Each message is a sentence meant for the user."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Fault:
    """One option or parameter whose value was refused."""

    #: Dotted, and without the index of a list's item, such as "cuts.phi_deg".
    name: str
    #: What is wrong, without the name.
    reason: str
    #: Which item of a list it is, from 0.
    item: int | None = None
    #: The limit that the value fell under, in the option's own unit.
    least: float | None = None
    #: The limit that it went over.
    most: float | None = None


class Nf2ffError(Exception):
    """The base of every error that nf2ff raises on purpose. The message is a sentence meant for the user."""


class InputError(Nf2ffError, ValueError):
    """A file, array or option that cannot work. It is also a `ValueError`.

    The message says everything. `missing` and `invalid` repeat a part of it as data, for a program that shows a form.
    """

    #: The dotted names of the options that could supply what is lacking.
    missing: tuple[str, ...]
    #: The values that were refused.
    invalid: tuple[Fault, ...]

    def __init__(self, *args: object, missing: Iterable[str] = (), invalid: Iterable[Fault] = ()) -> None:
        super().__init__(*args)
        self.missing = tuple(missing)
        self.invalid = tuple(invalid)

    def reworded(self, message: str) -> Self:
        """The same error with another message, such as one that says which file it is about."""
        return type(self)(message, missing=self.missing, invalid=self.invalid)


class LimitError(InputError):
    """A request that is well formed but too large. The message gives the limit."""


class ServiceError(Nf2ffError):
    """A service could not be reached or refused access, or a job on it failed or was cancelled."""


def ask_for(option: str, cause: str) -> InputError:
    """The refusal of a file that one option would settle. `cause` is a sentence without its full stop."""
    return InputError(f"{cause}: set {option}.", missing=[option])
