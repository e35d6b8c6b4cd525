"""Who may use the service: the API key, and keeping other sites' pages away."""

import base64
import hashlib
import hmac
import ipaddress
import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nf2ff.errors import InputError
from nf2ff_api.problems import problem
from nf2ff_api.settings import Settings

#: The page itself holds no data, and has to load in order to ask for the key.
OPEN_PATHS = re.compile(r"/healthz|/|/static/[\w.]+")
SAFETY_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    return host.lower() == "localhost" or (_is_address(host) and ipaddress.ip_address(host).is_loopback)


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def require_protection(settings: Settings) -> None:
    if not (is_loopback(settings.host) or settings.api_key or settings.allow_no_key):
        raise InputError(
            f"Listening on {settings.host} would let anyone on the network use the service. "
            "Set NF2FF_API_KEY, or pass --allow-no-key if that is what you want."
        )


def _digest(secret: bytes) -> bytes:
    """Comparing digests hides the key's length as well as its content."""
    return hashlib.sha256(secret).digest()


def _offered_key(headers: Headers) -> bytes:
    scheme, _, credentials = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic" and "x-api-key" not in headers:
        try:
            return base64.b64decode(credentials).partition(b":")[2]
        except ValueError:
            return b""
    return (headers.get("x-api-key") or (credentials.strip() if scheme.lower() == "bearer" else "")).encode("latin-1")


class Gate:
    """Runs before any route, so a refused request's body is never read."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self.app = app
        self.key = _digest(settings.api_key.get_secret_value().encode()) if settings.api_key else None
        self.local_only = not settings.allow_no_key

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)

        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(SAFETY_HEADERS)
            await send(message)

        refusal = None if OPEN_PATHS.fullmatch(scope["path"]) else self._refusal(scope, Headers(scope=scope))
        await (refusal or self.app)(scope, receive, send_safely)

    def _refusal(self, scope: Scope, headers: Headers) -> Response | None:
        if _from_another_site(scope["method"], headers):
            return problem(403, "Pages from another origin may not use this service.")
        if self.key is None:
            # Another site can point its own name at 127.0.0.1, and so pass for the same origin.
            if self.local_only and not is_loopback(_split("//" + headers.get("host", "localhost"))[0]):
                return problem(403, "With no API key, the service answers only to localhost or a loopback address.")
            return None
        if hmac.compare_digest(self.key, _digest(_offered_key(headers))):
            return None
        # A browser asks for a password on a Basic challenge, which is how a person opens the API docs.
        challenge = 'Basic realm="nf2ff", charset="UTF-8"' if scope["path"] == "/docs" else "Bearer"
        detail = "The API key is missing or wrong: send it as 'Authorization: Bearer KEY'."
        return problem(401, detail, {"WWW-Authenticate": challenge})


def _split(url: str) -> tuple[str, str]:
    """A URL's host name, and its host with the port."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return "", ""
    return parts.hostname or "", parts.netloc.lower()


def _from_another_site(method: str, headers: Headers) -> bool:
    if site := headers.get("sec-fetch-site"):
        followed_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
        return site not in ("same-origin", "none") and not followed_link
    return "origin" in headers and _split(headers["origin"])[1] != headers.get("host", "").lower()
