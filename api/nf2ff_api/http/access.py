"""Who may use the service: the API key, and keeping other sites' pages away."""

import base64
import hashlib
import hmac
import ipaddress
import logging
import re
from typing import NamedTuple
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nf2ff.errors import InputError
from nf2ff_api.http.problems import problem
from nf2ff_api.http.public_url import origin_of
from nf2ff_api.settings import Settings

log = logging.getLogger("nf2ff")

#: The page itself holds no data, and has to load in order to ask for the key.
OPEN_PATHS = re.compile(r"/healthz|/|/static/[\w.]+")
BEHIND_A_PROXY = "Behind a proxy, set NF2FF_PUBLIC_URL to the address that users open."
#: Set on every response.
SAFETY_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    """Whether a host name or an address can only mean this machine."""
    if host.lower() == "localhost":
        return True
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def require_protection(settings: Settings) -> None:
    """Raise an `InputError` if the service would be open to the network without having been told to be."""
    if not (is_loopback(settings.host) or settings.api_key or settings.allow_no_key):
        raise InputError(
            f"Listening on {settings.host} would let anyone on the network use the service. "
            "Set NF2FF_API_KEY, or pass --allow-no-key if that is what you want."
        )


def is_open_to_all(settings: Settings) -> bool:
    """Whether a proxy publishes the service with no key. It then listens on loopback, which protects nothing."""
    return settings.public_url is not None and not settings.api_key


def warn_if_open_to_all(settings: Settings) -> None:
    """It is no refusal, as the proxy may ask for a login of its own."""
    if is_open_to_all(settings):
        log.warning(
            "OPEN TO ALL: there is no API key, so anyone who can reach %s can read, submit and delete every job. "
            "Set NF2FF_API_KEY and restart, unless the proxy asks for a login.",
            settings.public_url,
        )


def _digest(secret: bytes) -> bytes:
    """Comparing digests hides the key's length as well as its content."""
    return hashlib.sha256(secret).digest()


def _offered_key(headers: Headers) -> bytes:
    """The key from X-API-Key, a Bearer token or the password of Basic authentication. Empty if there is none."""
    scheme, _, credentials = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic" and "x-api-key" not in headers:
        try:
            _, _, password = base64.b64decode(credentials).partition(b":")
        except ValueError:
            return b""
        return password
    key = headers.get("x-api-key", "")
    if not key and scheme.lower() == "bearer":
        key = credentials.strip()
    return key.encode("latin-1")  # as Starlette decoded it, which gives back the bytes that were sent


class Gate:
    """Middleware that checks a request's origin and key before any route, so a refused body is never parsed."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self.app = app
        self.key_digest = _digest(settings.api_key.get_secret_value().encode()) if settings.api_key else None
        self.local_only = not settings.allow_no_key
        self.public_origin = origin_of(settings.public_url) if settings.public_url else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)

        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(SAFETY_HEADERS)
            await send(message)

        path = scope["path"].removeprefix(scope.get("root_path", "")) or "/"
        if not OPEN_PATHS.fullmatch(path):
            refusal = self._refusal(scope["method"], path, Headers(scope=scope))
            if refusal is not None:
                return await refusal(scope, receive, send_safely)
        await self.app(scope, receive, send_safely)

    def _refusal(self, method: str, path: str, headers: Headers) -> Response | None:
        if _from_another_site(method, headers, self.public_origin):
            return problem(403, "Pages from another origin may not use this service. " + BEHIND_A_PROXY)
        if self.key_digest is None:
            # Another site can point its own name at 127.0.0.1, and so pass for the same origin.
            if self.local_only and not self._is_own_host(headers.get("host", "localhost")):
                detail = "With no API key, the service answers only to localhost or a loopback address. "
                return problem(403, detail + BEHIND_A_PROXY)
            return None
        if hmac.compare_digest(self.key_digest, _digest(_offered_key(headers))):
            return None
        # A browser asks for a password on a Basic challenge, which is how a person opens the API docs.
        challenge = 'Basic realm="nf2ff", charset="UTF-8"' if path == "/docs" else "Bearer"
        detail = "The API key is missing or wrong: send it as 'Authorization: Bearer KEY'."
        return problem(401, detail, {"WWW-Authenticate": challenge})

    def _is_own_host(self, host: str) -> bool:
        name = _host_of("//" + host).name
        if self.public_origin and name == _host_of(self.public_origin).name:
            return True
        return is_loopback(name)


class _Host(NamedTuple):
    name: str
    with_port: str


def _host_of(url: str) -> _Host:
    """In lower case. Empty for a malformed URL."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return _Host("", "")
    return _Host(parts.hostname or "", parts.netloc.lower())


def _from_another_site(method: str, headers: Headers, public_origin: str | None) -> bool:
    """Whether a browser made the request for a page of another origin, other than by following a link."""
    site = headers.get("sec-fetch-site")
    if site:
        followed_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
        return site not in ("same-origin", "none") and not followed_link
    # Over plain HTTP a browser sends only Origin, and a proxy may have rewritten Host.
    if "origin" not in headers or headers["origin"].lower() == public_origin:
        return False
    return _host_of(headers["origin"]).with_port != headers.get("host", "").lower()
