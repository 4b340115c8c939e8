"""What every request must pass: a known host, this site's own origin, the token if there is one, and a size limit."""

import hashlib
import hmac
import ipaddress
import socket
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from riverfit.errors import InputError
from riverfit.service.jobs.uploads import too_large

COOKIE, LOGIN = "riverfit", "/login"
_WITHOUT_TOKEN = (LOGIN, "/static/service.css", "/static/service.js")
_SHORTEST_TOKEN = 16
_FORM_BYTES, _LOGIN_BYTES = 2_000_000, 10_000
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self' 'unsafe-inline'; script-src 'self'; "
    "img-src data:; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Access:
    host: str = "127.0.0.1"
    token: str | None = None
    names: tuple[str, ...] = ()
    """Further names by which the server may be reached."""

    def __post_init__(self) -> None:
        remedy = f"Set RIVERFIT_TOKEN, or --token, to a secret of {_SHORTEST_TOKEN} characters or more."
        if self.token is None and (self.names or not is_loopback(self.host)):
            raise InputError("option host", "others could reach the server, so it needs an access token", remedy)
        if self.token is not None and len(self.token.strip()) < _SHORTEST_TOKEN:
            raise InputError("option token", "it is too short", remedy)

    @property
    def cookie(self) -> str:
        return hmac.new((self.token or "").encode(), b"session", hashlib.sha256).hexdigest()

    def accepts(self, token: str) -> bool:
        return self.token is None or hmac.compare_digest(token.encode(errors="replace"), self.token.strip().encode())

    def knows(self, name: str) -> bool:
        """A name of someone else's could be pointed at this machine by their web page. An address cannot."""
        public = not is_loopback(self.host)
        allowed = [*self.names, *([self.host, socket.gethostname()] if public else [])]
        return is_loopback(name) or name in map(str.lower, allowed) or (public and _address(name) is not None)


def is_loopback(host: str) -> bool:
    return host == "localhost" or bool((address := _address(host)) and address.is_loopback)


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


@dataclass(frozen=True)
class Guard:
    app: ASGIApp
    access: Access
    upload_mb: float
    refuse: Callable[[Request, HTTPException], Response]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        request, received = Request(scope), 0
        limit = _LOGIN_BYTES if scope["path"] in _WITHOUT_TOKEN else self.upload_mb * 1e6 + _FORM_BYTES

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise too_large(self.upload_mb)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        try:
            self._check(request, limit)
        except HTTPException as refusal:
            await self.refuse(request, refusal)(scope, receive, with_headers)
        else:
            await self.app(scope, counted, with_headers)

    def _check(self, request: Request, limit: float) -> None:
        headers, host = request.headers, request.headers.get("host", "").lower()
        try:
            name = urlsplit(f"//{host}").hostname or ""
            origin = urlsplit(headers.get("origin", f"//{host}")).netloc
        except ValueError:
            name = origin = ""
        if "@" in host or "/" in host or not self.access.knows(name):
            message = "The server is not known by this name. See its option --allow-host."
            raise HTTPException(HTTPStatus.BAD_REQUEST, message)
        foreign = origin.lower() != host or headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if foreign and request.method not in ("GET", "HEAD"):
            raise HTTPException(HTTPStatus.FORBIDDEN, "This request came from another site, so it was not carried out.")
        known = hmac.compare_digest(request.cookies.get(COOKIE, "").encode(), self.access.cookie.encode())
        bearer = headers.get("authorization", "").removeprefix("Bearer ")
        if not (known or self.access.accepts(bearer) or request.scope["path"] in _WITHOUT_TOKEN):
            message = 'The access token is needed, as "Authorization: Bearer TOKEN".'
            raise HTTPException(HTTPStatus.UNAUTHORIZED, message)
        if (length := headers.get("content-length", "")).isdecimal() and int(length) > limit:
            raise too_large(self.upload_mb)
