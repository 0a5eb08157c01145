"""Put the Dash application together."""

import gc
import mimetypes
import sys
from pathlib import Path

import plotly
from dash import Dash, Input
from dash.exceptions import DependencyException
from dash.fingerprint import build_fingerprint
from flask import Flask, Response, abort, request

from twolane.dashboard import delivery, lessons, routes
from twolane.dashboard.pages import shell

_PACKAGE = Path(__file__).parent.parent
# A wheel has the assets inside the package; a checkout has them beside it.
ASSETS = _PACKAGE / "assets" if (_PACKAGE / "assets").is_dir() else _PACKAGE.parent / "assets"

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>
<link rel="icon" href="BASEassets/icon.svg">{%css%}</head>
<body><noscript>twolane needs JavaScript to draw the road and the plots.</noscript>
{%app_entry%}{%config%}{%scripts%}{%renderer%}</body>
</html>"""
_START = """function (config) {
    import(config.base + "assets/js/main.js").then((page) => page.start(config));
}"""


def create_app() -> Dash:
    """The application. Dash's own environment variables can give it a URL prefix."""
    mimetypes.add_type("text/javascript", ".js")  # some Windows registries say text/plain
    server = Flask(__name__, static_folder=None)
    server.config["MAX_CONTENT_LENGTH"] = 0  # each route that takes a body sets its own limit
    server.json.sort_keys = False  # type: ignore[attr-defined]
    app = Dash(
        __name__,
        server=server,  # type: ignore[arg-type]
        assets_folder=str(ASSETS),
        assets_path_ignore=["^js$"],  # modules, which main.js imports
        title="twolane",
        description="An exactly solvable model of two-lane traffic, to play with.",
        update_title=None,
        compress=False,
        add_log_handler=False,
        enable_mcp=False,
    )
    base, prefix = app.config.requests_pathname_prefix, app.config.routes_pathname_prefix
    app.index_string = _INDEX.replace("BASE", base)
    plotly_js = build_fingerprint("package_data/plotly.min.js", plotly.__version__, 0)
    pages = shell.pages(*lessons.load_all(), base)
    app.layout = shell.layout(pages, base, f"{base}_dash-component-suites/plotly/{plotly_js}")
    app.clientside_callback(_START, Input("config", "data"))
    server.register_blueprint(routes.blueprint(), url_prefix=prefix.rstrip("/"))
    delivery.add_security_headers(server, app.csp_hashes())
    delivery.add_compression(server)

    @server.before_request
    def refuse_what_is_not_here() -> None:
        # Dash answers any path with the page, and has a route for server callbacks; there are none.
        unknown = request.endpoint == f"{prefix}<path:path>" and (
            (request.view_args or {})["path"].rstrip("/") not in pages
        )
        if unknown or request.endpoint == f"{prefix}_dash-update-component":
            abort(_not_found())

    @server.errorhandler(DependencyException)
    def no_such_script(_: DependencyException) -> Response:
        return _not_found()

    return app


def _not_found() -> Response:
    return Response("There is no such page.\n", 404, mimetype="text/plain")


def warm_up(app: Dash) -> None:
    """Compile or load every kernel now, so that no visitor waits and forked workers share them."""
    client, prefix = app.server.test_client(), app.config.routes_pathname_prefix
    client.get(f"{prefix}api/ring?sites=10")
    client.get(f"{prefix}api/profile?length=10")
    client.post(f"{prefix}api/road", json={"first": 0, "updates": 1})
    gc.freeze()  # the collector would otherwise touch, and so copy, the shared pages
    sys.setswitchinterval(0.001)  # so that a road's request waits less behind a long job's Python
