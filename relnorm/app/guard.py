"""Lets in only the page itself. Another site's page can reach this port too, under its own name or from its origin."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
_HEADERS = {
    # Vue compiles its templates in the browser, so scripts may be inline. Nothing may come from another address.
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


class Guard:
    """The address has the token. The page's own requests, its socket too, have it in a cookie."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self.app, self._token, self._cookie = app, token, f"relnorm-{port}"
        self._hosts = (f"{HOST}:{port}", f"localhost:{port}")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
                if scope["path"] == "/":
                    headers.append("Set-Cookie", f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict")
            await send(message)

        if scope["type"] == "lifespan" or self._is_own(HTTPConnection(scope)):
            await self.app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse("Open the address that `relnorm app` printed.", 403, _HEADERS)(scope, receive, send)

    def _is_own(self, request: HTTPConnection) -> bool:
        """A browser also sends the cookie for a page on another port of this machine, but then says so."""
        host, is_from_the_page = (
            request.headers.get("host"),
            request.headers.get("sec-fetch-site", "none") in ("same-origin", "none"),
        )
        given = request.query_params.get("token", request.cookies.get(self._cookie, "") if is_from_the_page else "")
        is_own_origin = request.headers.get("origin") in (None, f"http://{host}")
        return host in self._hosts and is_own_origin and secrets.compare_digest(given.encode(), self._token.encode())
