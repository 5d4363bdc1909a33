"""The workbench's addresses. A request is `POST api/NAME`, with a function's arguments as JSON."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError, validate_call
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

import station.report
from extract.base.errors import InputError
from extract.base.outputs import REPORT
from extract.version import __version__
from station.report.page import plotly_script
from station.workbench import browsing, describing, folder, recipes
from station.workbench.failures import in_words
from station.workbench.feed import Feed, as_json
from station.workbench.fitting.desk import Desk
from station.workbench.fitting.fits import Fits
from station.workbench.measuring.control import Control

STATIC = Path(__file__).with_name("static")
SHARED = Path(station.report.__file__).with_name("static")
JAVASCRIPT = "text/javascript"
# Anybody may have put a report.html into the folder, so it is shown as a page of no origin, which can ask nothing here.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-downloads allow-modals; default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data: blob:"
)


class Workbench:
    """All that one server holds."""

    def __init__(self, bench: str) -> None:
        self.desk, self.control = Desk(), Control(bench)
        self.fits = Fits(self.desk)
        topics = {"bench": self.control.topic, "wafer": self.control.wafer, "fit": self.fits.topic}
        self.feed = Feed(topics | {"desk": self.desk.topic}, self.control.page_left)

    def about(self) -> dict[str, Any]:
        """What a page needs to know before it starts."""
        return {"folder": Path.cwd().name, "version": __version__, "benches": self.control.benches}

    def requests(self) -> dict[str, Callable[..., Any]]:
        """What the page may call, by its name there."""
        groups: dict[str, tuple[object, str]] = {
            "workbench": (self, "about"),
            "folder": (folder, "listing results_and_cards unused_name"),
            "data": (browsing, "contents measurement"),
            "form": (describing, "described describe"),
            "recipes": (recipes, "choices settings_of"),
            "fit": (self.fits, "start refit save stop curves"),
            "desk": (self.desk, "move restore choose exclude mark undo redo compare curves errors result section"),
            "bench": (self.control, "plan start answer force hold stop curves"),
        }
        return {
            f"{group}.{name}": getattr(owner, name)
            for group, (owner, names) in groups.items()
            for name in names.split()
        }

    def wind_down(self) -> None:
        """Begins to stop all work, and returns at once."""
        self.control.close()
        self.fits.stop()
        self.feed.close()


def application(workbench: Workbench, key: str) -> Starlette:
    """The routes, all of which lie under the key."""
    functions = {name: validate_call(function) for name, function in workbench.requests().items()}

    async def call(request: Request) -> Response:
        if not (function := functions.get(request.path_params["name"])):
            return Response(status_code=404)
        try:
            arguments = await request.json()
        except ValueError:
            return Response(status_code=400)
        if request.path_params["name"] == "bench.stop":  # It must not wait for a thread that other requests may hold.
            return _answer(function, arguments)
        return await run_in_threadpool(_answer, function, arguments)

    async def upload(request: Request) -> Response:
        try:
            await folder.store(request.path_params["name"], request.stream())
        except (InputError, ClientDisconnect) as error:
            return JSONResponse({"error": str(error)})
        return JSONResponse({"value": None})

    def events(request: Request) -> Response:
        stream = workbench.feed.follow(request.query_params.get("page", ""))
        return StreamingResponse(stream, media_type="text/event-stream")

    routes = [
        Route("/api/{name}", call, methods=["POST"]),
        Route("/upload/{name:path}", upload, methods=["PUT"]),
        Route("/events", events),
        Route("/reports/{name:path}", _report),
        Route("/plotly.js", lambda _: Response(plotly_script(), media_type=JAVASCRIPT)),
        Mount("/shared", StaticFiles(directory=SHARED)),
        Mount("/", StaticFiles(directory=STATIC, html=True)),
    ]
    return Starlette(routes=[Mount(f"/{key}", routes=routes)])


def _answer(function: Callable[..., Any], arguments: Mapping[str, Any]) -> Response:
    """The function's value, or its failure in words. That is an answer too, and no error of the protocol."""
    try:
        text = as_json({"value": function(**arguments)})
    except ValidationError as error:
        first = error.errors()[0]
        text = as_json({"error": f"{' '.join(map(str, first['loc']))}: {first['msg']}"})
    except Exception as error:
        text = as_json({"error": in_words(error)})
    return Response(text, media_type="application/json")


def _report(request: Request) -> Response:
    """Serves a report.html from the folder, and no other file."""
    try:
        path = folder.inside(request.path_params["name"])
    except InputError:
        return Response(status_code=404)
    if path.name != REPORT or not path.is_file():
        return Response(status_code=404)
    return FileResponse(path, media_type="text/html", headers={"content-security-policy": _REPORT_POLICY})
