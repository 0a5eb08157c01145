"""The HTTP routes. Each checks its input, takes its place at a gate, and calls one view."""

import json
from collections.abc import Callable
from functools import partial

from flask import Blueprint, Response, jsonify, request

from twolane.dashboard import links, sweep_table
from twolane.dashboard.capacity import Busy, Gate, stream
from twolane.dashboard.figures import Json
from twolane.dashboard.settings import Settings
from twolane.dashboard.views import live_road, open_road, parameter_map, real_data, ring
from twolane.observations.containers import MAX_BYTES, check_size
from twolane.simulation.runs import Progress

MAX_QUERY_BYTES = 4000
MAX_ROAD_BYTES = 4096
MAX_TOTALS_BYTES = 2**20
MAX_SWEEP_UPDATES = 2_000_000_000
MAX_SWEEP_RUNS = 1000
SWEEP_OVERHEAD = 30  # each sweep costs this many updates more, which tells on a tiny ring
QUICK_UPDATES = 50_000_000  # about a sixth of a second; more counts as a long job
# The gates admit 16 between them, so that the roads, which have none, always find a thread.
SERVER_THREADS = 20


def blueprint() -> Blueprint:
    """The routes, with gates of their own."""
    api = Blueprint("api", __name__)
    plots, long_jobs = Gate(2, 8, patience=0.8), Gate(1, 2, patience=0.6)
    uploads, readings = Gate(3, 0, patience=0), Gate(1, 2, patience=5)

    def quick_or_long(updates: int, job: Callable[[Progress], Json]) -> Response:
        if updates > QUICK_UPDATES:
            return stream(long_jobs, job)
        with plots:
            return jsonify(job(lambda fraction: None))

    @api.before_request
    def limit_query() -> None:
        if len(request.query_string) > MAX_QUERY_BYTES:
            raise ValueError(f"the query is longer than {MAX_QUERY_BYTES:,} bytes")

    @api.errorhandler(ValueError)
    def bad_request(error: ValueError) -> Response:
        return Response(f"{error}\n", 400, mimetype="text/plain")

    @api.errorhandler(Busy)
    def busy(_: Busy) -> Response:
        message = "The server is busy. Try again in a moment.\n"
        return Response(message, 503, {"Retry-After": "1"}, mimetype="text/plain")

    @api.get("/health")
    def health() -> Response:
        return Response("ok\n", mimetype="text/plain")

    @api.get("/api/settings")
    def read_link() -> Response:
        settings, problems = links.parse(request.args.to_dict())
        return jsonify(settings=links.to_json(settings), problems=problems)

    @api.get("/api/sweep")
    def sweep_csv() -> Response:
        query = request.args.to_dict()
        given = {name: query.pop(name) for name in sweep_table.OVERRIDES if name in query}
        settings = links.parse_strictly(query)
        protocol = sweep_table.protocol_of(
            settings, {name: links.number_in(text) for name, text in given.items()}
        )
        work = protocol.updates * (1 + SWEEP_OVERHEAD / protocol.sites)
        if work > MAX_SWEEP_UPDATES or protocol.runs > MAX_SWEEP_RUNS:
            raise ValueError(
                f"this sweep is too large: {protocol.runs:,} runs and the work of {work:,.0f} site "
                f"updates, against limits of {MAX_SWEEP_RUNS:,} and {MAX_SWEEP_UPDATES:,}. "
                "The command `twolane sweep` has no limit"
            )
        with long_jobs if work > QUICK_UPDATES else plots:
            table = sweep_table.simulate(settings, protocol)
        return _download(sweep_table.to_csv(table, settings, protocol), "twolane-sweep.csv")

    @api.post("/api/road")
    def road() -> Response:
        return jsonify(live_road.stretch(_settings(), _body(MAX_ROAD_BYTES)))

    @api.post("/api/waves")
    def waves() -> Response:
        settings, body = _settings(), _body(MAX_ROAD_BYTES)
        with plots:
            return jsonify(live_road.predicted_waves(settings, body))

    @api.get("/api/moves")
    def moves() -> Response:
        return jsonify(live_road.move_chances(_settings()))

    @api.get("/api/ring")
    def ring_plots() -> Response:
        settings = _settings()
        return quick_or_long(ring.work(settings), partial(ring.view, settings))

    @api.get("/api/map")
    def map_plot() -> Response:
        return stream(long_jobs, partial(parameter_map.view, _settings()))

    @api.get("/api/phases")
    def phase_plot() -> Response:
        with plots:
            return jsonify(open_road.phase_view(_settings()))

    @api.get("/api/profile")
    def profile_plot() -> Response:
        settings = _settings()
        return quick_or_long(open_road.work(settings), partial(open_road.view, settings))

    @api.post("/api/comparison")
    def comparison() -> Response:
        settings, totals = _settings(), real_data.totals_in(_body(MAX_TOTALS_BYTES))
        with plots:
            return jsonify(real_data.view(settings, totals))

    @api.post("/api/fit")
    def fit() -> Response:
        totals = real_data.totals_in(_body(MAX_TOTALS_BYTES))
        return stream(long_jobs, partial(real_data.fit_view, _settings(), totals))

    @api.post("/api/observations")
    def observations() -> Response:
        check_size(request.content_length or 0)
        request.max_content_length = MAX_BYTES + 1
        with uploads:
            content = request.get_data(cache=False)  # a slow line must not hold up the reading
            with readings:
                return jsonify(real_data.reading(content, request.args.to_dict()))

    @api.get("/api/template.csv")
    def template() -> Response:
        return _download(real_data.TEMPLATE, "twolane-template.csv")

    return api


def _settings() -> Settings:
    return links.parse_strictly(request.args.to_dict())


def _body(most_bytes: int) -> Json:
    request.max_content_length = most_bytes
    try:
        body = json.loads(request.get_data(cache=False))
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise ValueError("the body must be a JSON object")
    return body


def _download(text: str, name: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(text, headers=headers, mimetype="text/csv")
