"""Put the Dash application together."""

import gc
import mimetypes
import sys
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from dash import Dash
from dash.exceptions import DependencyException
from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException

from twolane.dashboard import (
    callback_route,
    catalogue,
    delivery,
    errors,
    gated,
    lessons,
    routes,
    static_files,
)
from twolane.dashboard.admission import Gates
from twolane.dashboard.conditions import THREE_LANE_RATES
from twolane.dashboard.declarations import Request
from twolane.dashboard.layout import shell
from twolane.dashboard.pages import detector, explore, real_data
from twolane.dashboard.pages import lessons as lesson_pages
from twolane.dashboard.settings import Settings
from twolane.dashboard.views import live_road, open_road, ring

_PACKAGE = Path(__file__).parent.parent
# A wheel has the assets inside the package; a checkout has them beside it.
ASSETS = _PACKAGE / "assets" if (_PACKAGE / "assets").is_dir() else _PACKAGE.parent / "assets"

# Python takes these from the Windows registry, where other programs may have changed them.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>
<link rel="icon" href="BASEassets/icon.svg">{%css%}
<script type="module" src="BASEassets/js/main.js"></script></head>
<body><noscript>twolane needs JavaScript to draw the road and the plots.</noscript>
{%app_entry%}{%config%}{%scripts%}{%renderer%}</body>
</html>"""


def create_app(stripped_prefix: str | None = None, is_framed: bool = False) -> Dash:
    """The application. Dash's own environment variables can give it a URL prefix too.

    If it `is_framed`, as in a notebook, any site may show its pages in a frame.
    """
    for suffix, kind in _MEDIA_TYPES.items():
        mimetypes.add_type(kind, suffix)
    server = Flask(__name__, static_folder=None)
    server.config["MAX_CONTENT_LENGTH"] = 0  # each route that takes a body sets its own limit
    server.json.sort_keys = False  # type: ignore[attr-defined]
    app = Dash(
        __name__,
        server=server,  # type: ignore[arg-type]
        assets_folder=str(ASSETS),
        assets_path_ignore=["^js$"],  # modules, which main.js imports
        requests_pathname_prefix=stripped_prefix,
        title="twolane",
        description="An exactly solvable model of two-lane traffic, to play with.",
        update_title=None,
        suppress_callback_exceptions=True,  # a page's components exist only while it is open
        on_error=callback_route.on_error,
        compress=False,
        add_log_handler=False,
        enable_mcp=False,
    )
    base, prefix = app.config.requests_pathname_prefix, app.config.routes_pathname_prefix
    app.index_string = _INDEX.replace("BASE", base)
    # Modules have run by then, so the clientside callbacks find the functions of main.js.
    app.renderer = (
        'addEventListener("DOMContentLoaded", () => '
        "new DashRenderer({ request_post: dash_clientside.twolane.answered }));"
    )

    every_lesson, problems = lessons.load_all()
    listed = [*catalogue.pages(base), *lesson_pages.pages(every_lesson, problems, base)]
    pages = {path: page for page in listed for path in page.old_paths}
    pages |= {page.path: page for page in listed}
    pictures = {name: file for lesson in every_lesson for name, file in lesson.pictures.items()}
    views = {view.name: view for page in listed for view in catalogue.views_of(page)}.values()
    shell.install(app, pages, base)
    gated.register(app, views)
    explore.register(app)
    real_data.register(app)
    detector.register(app)

    gates = Gates()
    callback_route.guard(app, gates.plots)
    server.register_blueprint(
        routes.blueprint(gates, views, pictures), url_prefix=prefix.rstrip("/")
    )
    delivery.add_security_headers(server, app.csp_hashes, is_framed)
    delivery.add_compression(server)
    static_files.keep_in_memory(server, prefix)

    def is_here(endpoint: str | None, arguments: Mapping[str, Any] | None) -> bool:
        # Dash answers any path with the page.
        return endpoint != f"{prefix}<path:path>" or (arguments or {})["path"].rstrip("/") in pages

    if base != prefix:
        delivery.accept_unstripped(server, base, prefix, is_here)

    @server.before_request
    def refuse_what_is_not_here() -> None:
        if not is_here(request.endpoint, request.view_args):
            abort(_not_found())

    @server.errorhandler(DependencyException)
    def no_such_script(_: DependencyException) -> Response:
        return _not_found()

    @server.errorhandler(Exception)
    def failed(error: Exception) -> Response | HTTPException:
        return error if isinstance(error, HTTPException) else errors.response(error)

    return app


def _not_found() -> Response:
    return Response("There is no such page.\n", 404, mimetype="text/plain")


def load_kernels() -> None:
    """Compile or load every kernel of the page now, so that no visitor waits."""
    small = Settings(sites=10, vehicles=5, length=10)
    ring.compute(Request(small))
    open_road.simulate(Request(small))
    for road in ({"update": "parallel"}, {"trucks": 0.5}, {"lane_count": 3, **THREE_LANE_RATES}):
        ring.compute(Request(replace(small, **road)))
    live_road.stretch(small, {"first": 0, "updates": 1})


def warm_up() -> None:
    """Prepare a process that only serves, and whose forked workers should share its memory."""
    load_kernels()
    for method in ("estimation", "search"):  # or each worker would load its own SciPy
        import_module(f"twolane.observations.fitting.{method}")
    gc.freeze()  # the collector would otherwise touch, and so copy, the shared pages
    sys.setswitchinterval(0.001)  # so that a road's request waits less behind a long job's Python


def prepare_lessons() -> None:
    """Make the plots of each lesson's steps now, because a class asks for them all at once."""
    gated.prepare(explore.RING, Settings())
    for lesson in lessons.load_all()[0]:
        for settings in lessons.settings_in_order(lesson):
            for view in catalogue.page_with(lesson.show, "/").views:
                gated.prepare(view, settings)
