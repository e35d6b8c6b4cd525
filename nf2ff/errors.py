"""The errors that nf2ff raises on purpose. Each message is a sentence meant for the user."""


class Nf2ffError(Exception):
    """Base of every deliberate nf2ff error."""


class InputError(Nf2ffError, ValueError):
    """A file, array or option that cannot work."""


class LimitError(InputError):
    """A request that is well formed but too large."""


class ServiceError(Nf2ffError):
    """A service could not be reached or refused access, or a job on it failed or was cancelled."""
