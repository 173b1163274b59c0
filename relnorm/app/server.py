"""Serves the page to this machine alone, and only to whoever has its token."""

import contextlib
import functools
import inspect
import json
import secrets
import socket
import tempfile
import webbrowser
from collections.abc import Awaitable, Callable
from importlib import resources
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from relnorm import CaseError, SolverError
from relnorm.app import views
from relnorm.app.session import Session
from relnorm.app.worker import Stopped
from relnorm.defaults import FILE_BYTES_MAX
from relnorm.text import Language
from relnorm_formulations.errors import refuse
from relnorm_formulations.messages import message_of

HOST = "127.0.0.1"
_REQUEST_BYTES_MAX = 1_000_000
_ACTIONS = (
    "clear",
    "open_worked",
    "take",
    "give_role",
    "map_column",
    "choose",
    "edit",
    "set",
    "solve",
    "move_to",
    "pin",
    "speak",
)
_REPORTS = ("html", "docx", "xlsx", "csv", "json", "md", "png", "svg", "ics")
_ASSETS = {"index.html": "text/html", "page.js": "text/javascript", "page.css": "text/css"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def run(case: Path | None, port: int, opens_browser: bool, lang: str) -> None:
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise refuse(
            "port", "{port} cannot be used ({error}): give another, or leave --port out", port=port, error=error
        ) from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    with listener, tempfile.TemporaryDirectory(prefix="relnorm-") as folder:
        session = Session(Path(folder).resolve(), lang)
        try:
            if case:
                session.open(case)
            address = f"http://{HOST}:{port}/?token={token}"
            print(f"{address}\n{Language(lang).say('app_running')}", flush=True)
            if opens_browser:
                webbrowser.open(address)
            config = uvicorn.Config(application(session, port, token), log_level="error", timeout_graceful_shutdown=1)
            with contextlib.suppress(KeyboardInterrupt):
                uvicorn.Server(config).run(sockets=[listener])
        finally:
            session.worker.close()


def application(session: Session, port: int, token: str) -> Starlette:
    async def guard(request: Request, go_on: Callable[[Request], Awaitable[Response]]) -> Response:
        """Another site's page can reach this port too, under its own name or from its own origin."""
        host, given = request.headers.get("host"), request.query_params.get("token", "")
        is_own_host = host in (f"{HOST}:{port}", f"localhost:{port}")
        is_own = is_own_host and request.headers.get("origin") in (None, f"http://{host}")
        if not is_own or not secrets.compare_digest(given.encode(), token.encode()):
            return PlainTextResponse("Open the address that `relnorm app` printed.", 403, _HEADERS)
        try:
            response = await go_on(request)
        except (CaseError, SolverError, Stopped) as error:
            response = PlainTextResponse(Language(session.lang).tell(message_of(error)), 400)
        response.headers.update(_HEADERS)
        return response

    def asset(request: Request) -> Response:
        if (name := request.path_params.get("name", "index.html")) not in _ASSETS:
            return Response(status_code=404)
        text = resources.files("relnorm.app").joinpath("page", name).read_text(encoding="utf-8")
        return Response(text.replace("{token}", token) if name == "index.html" else text, media_type=_ASSETS[name])

    def sheet(request: Request) -> Response:
        number, start = _count(request, "number"), _count(request, "start")
        return JSONResponse(views.sheet_rows(session, number, start, bool(_count(request, "marked"))))

    def decisions(request: Request) -> Response:
        start, sought = _count(request, "start"), request.query_params.get("find", "")
        return JSONResponse(views.decision_rows(session, start, sought))

    def stop(request: Request) -> Response:
        session.worker.stop()
        return JSONResponse({})

    routes = [
        Route("/", asset),
        Route("/state", lambda _: JSONResponse(views.state(session))),
        Route("/activity", lambda _: JSONResponse(views.activity(session))),
        Route("/sheet", sheet),
        Route("/decisions", decisions),
        Route("/download/{extension}", lambda request: _download(session, request.path_params["extension"])),
        Route("/upload", functools.partial(_upload, session), methods=["POST"]),
        Route("/stop", stop, methods=["POST"]),
        Route("/do/{action}", functools.partial(_act, session), methods=["POST"]),
        Route("/{name}", asset),
    ]
    return Starlette(routes=routes, middleware=[Middleware(BaseHTTPMiddleware, dispatch=guard)])


def _count(request: Request, name: str) -> int:
    text = request.query_params.get(name, "")
    return int(text) if text.isdecimal() and len(text) < 10 else 0


async def _body(request: Request, most: int, name: str) -> bytes:
    refusal = refuse(name, "is past the limit of {most:,.0f} MB: split it", code="too_large", most=most / 1e6)
    if (stated := request.headers.get("content-length", "")).isdecimal() and int(stated) > most:
        raise refusal
    content = bytearray()
    async for piece in request.stream():
        content += piece
        if len(content) > most:
            raise refusal
    return bytes(content)


async def _upload(session: Session, request: Request) -> Response:
    name = request.query_params.get("name", "")
    return JSONResponse({"name": session.workspace.add(name, await _body(request, FILE_BYTES_MAX, name))})


async def _act(session: Session, request: Request) -> Response:
    """Begins one of the session's methods, with the arguments in the body."""
    if (name := request.path_params["action"]) not in _ACTIONS:
        return Response(status_code=404)
    body, method = await _body(request, _REQUEST_BYTES_MAX, name), getattr(session, name)
    try:
        arguments = json.loads(body)
        inspect.signature(method).bind(**arguments)
    except (ValueError, TypeError):
        return Response(status_code=400)
    await run_in_threadpool(session.begin, functools.partial(method, **arguments))
    return JSONResponse(views.activity(session))


def _download(session: Session, extension: str) -> Response:
    """A case that came as a workbook goes back as its result's workbook, which has every change in it."""
    if extension == "case" and not session.workspace.workbook:
        name, content = "case.zip", session.workspace.archive()
    elif extension == "case":
        name, content = "case.xlsx", session.report("xlsx")
    elif extension == "write_back":
        name, content = session.write_back()
    elif extension in _REPORTS:
        name, content = f"report.{extension}", session.report(extension)
    else:
        return Response(status_code=404)
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, media_type="application/octet-stream", headers=headers)
