import io
import json
import re
import threading
import time

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.dashboard.test_links import ODD_VALUES
from tests.detector_files import csv, day
from twolane import Model, sweep
from twolane.dashboard import capacity, routes
from twolane.dashboard.application import create_app
from twolane.dashboard.settings import SPECS
from twolane.dashboard.views import parameter_map

SEEDED = settings(max_examples=60, derandomize=True, deadline=None, database=None)
# Work is kept small; the limits on large work have tests of their own.
QUERIES = st.dictionaries(
    st.sampled_from([*(name for name in SPECS if name not in ("sites", "length")), "runs"]),
    ODD_VALUES,
    max_size=2,
).map(lambda query: query | {"sites": "4", "length": "10"})
ODD_JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.integers(0, 9)
    | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.just("rows"), inner),
    max_leaves=6,
)
ROWS = st.lists(
    st.tuples(st.integers(0, 9), st.floats(0, 9), st.floats(0, 399), st.floats(0, 2e4)).map(
        lambda row: [*row, row[2] / 2, row[3] / 3]
    ),
    max_size=20,
)
BODIES = st.fixed_dictionaries(
    {
        "road": st.none() | st.text("edpf", min_size=4, max_size=4) | ODD_JSON,
        "first": st.integers(0, 2**53) | ODD_JSON,
        "updates": st.integers(1, 99) | ODD_JSON,
        "open": ODD_JSON,
        "queue": st.booleans(),
        "lights": st.lists(st.tuples(st.floats(0, 99), st.integers(0, 5)), max_size=3) | ODD_JSON,
        "totals": ODD_JSON | ROWS.map(lambda rows: {"rows": rows, "block_hours": 1}),
    }
)


def assert_answered(response):
    assert response.status_code in (200, 400, 404, 405, 413), response.text
    assert "could not finish" not in response.text  # how a streamed job reports a crash
    if response.status_code == 200 and "json" in response.mimetype:
        json.loads(response.text.splitlines()[-1], parse_constant=pytest.fail)
    response.close()


def api_routes(app, method):
    rules = app.server.url_map.iter_rules()
    return [r.rule for r in rules if r.endpoint.startswith("api.") and method in r.methods]


def test_no_query_gives_a_server_error(app, client):
    @SEEDED
    @given(QUERIES)
    def check(query):
        for route in api_routes(app, "GET"):
            assert_answered(client.get(route, query_string=query))

    check()


def test_no_body_gives_a_server_error(app, client, monkeypatch):
    monkeypatch.setattr("twolane.dashboard.views.real_data.RESAMPLES", 3)
    accepted = set()

    @SEEDED
    @given(st.just({"sites": "4"}) | QUERIES, BODIES | BODIES | ODD_JSON, st.binary(max_size=30))
    def check(query, body, noise):
        for route in api_routes(app, "POST"):
            for data in (json.dumps(body), noise):
                response = client.post(route, query_string=query, data=data)
                accepted.update([route] * (response.status_code == 200))
                assert_answered(response)

    check()
    assert accepted == set(api_routes(app, "POST")), "some bodies must get past the checks"


@SEEDED
@given(
    st.sampled_from(["", "assets/", "_dash-component-suites/", "_dash-component-suites/dash/"]),
    st.text("./a%0_-\\é", max_size=12)
    | st.sampled_from(["_dash-update-component", "_reload-hash"]),
    st.sampled_from(["GET", "POST", "PUT"]),
)
def test_no_path_gives_a_server_error(client, folder, name, method):
    response = client.open(f"/{folder}{name}", method=method, data="{", follow_redirects=True)
    assert response.status_code < 500
    response.close()


def test_pages_and_health(client):
    paths = ["/", "/health", "/data", "/lessons/two-peaks", "/lessons/none", "/api/none"]
    assert [client.get(path).status_code for path in paths] == [200, 200, 200, 200, 404, 404]


def test_the_sweep_is_the_librarys_with_its_parameters(client):
    response = client.get("/api/sweep?u10=0.4&sites=10&seed=9&runs=3&vehicles=4")
    table = pd.read_csv(io.StringIO(response.text))
    expected = sweep(Model(u10=0.4), sites=10, vehicles=range(21), runs=3, sweeps=1500, seed=9)
    pd.testing.assert_frame_equal(table[expected.columns], expected, rtol=1e-12)
    assert table.loc[0, "u10":].to_dict() == {
        "u10": 0.4, "u11": 0.7, "u20": 1, "u21": 0.6, "delta": 0.02, "gamma": 0.75,
        "update": "random", "sites": 10, "runs": 3, "warmup": 500, "sweeps": 1500, "seed": 9,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("query", "reason"),
    [("u10=2", "u10 must be"), ("sites=100000", "sites must be"),
     ("sites=2&runs=1&sweeps=1e8", "too large"),
     ("runs=5000&sweeps=1&warmup=0", "too large"), ("runs=x", "runs must be"),
     ("a=" + "b" * 5000, "longer than")],
)  # fmt: skip
def test_a_bad_or_oversized_sweep_gets_400_and_a_reason(client, query, reason):
    response = client.get(f"/api/sweep?{query}")
    assert (response.status_code, response.mimetype) == (400, "text/plain")
    assert reason in response.text


def test_limits_on_bodies_and_work(client):
    def post(route, query="", **options):
        return client.post(f"/api/{route}?{query}", **options)

    assert post("road", data=" " * (routes.MAX_ROAD_BYTES + 1)).status_code == 413
    assert post("fit", data=" " * (routes.MAX_TOTALS_BYTES + 1)).status_code == 413
    assert "updates must be" in post("road", json={"first": 0, "updates": 100_001}).text
    assert "at most 12" in post("waves", json={"lights": [[0, 1]] * 13}).text
    assert "limit of 25 MB" in post("observations", data=bytes(26 * 2**20)).text


def test_an_upload_comes_back_as_totals_that_can_be_plotted(client):
    read = client.post("/api/observations?speed_unit=mph", data=csv(day())).json
    assert {a["name"]: a["value"] for a in read["assumptions"]}["speed_unit"] == "mph"
    plotted = client.post("/api/comparison", json={"totals": read["totals"]}).json
    assert plotted["figures"]["data-speed"]["data"][-1]["y"][0] > 150


def test_only_the_embedded_view_may_be_framed(client):
    policy = client.get("/").headers["Content-Security-Policy"]
    assert "frame-ancestors 'self'" in policy
    assert "unsafe-eval" not in policy
    assert "frame-ancestors" not in client.get("/?embed=1").headers["Content-Security-Policy"]
    assert client.get("/api/moves").headers["X-Content-Type-Options"] == "nosniff"


def test_a_prefix_that_a_proxy_strips(monkeypatch):
    monkeypatch.setenv("DASH_REQUESTS_PATHNAME_PREFIX", "/course/")
    behind = create_app().server.test_client()
    addresses = re.findall(r'(?:src|href)="([^"]+)"', behind.get("/data").text)
    config = behind.get("/_dash-layout").json["props"]["children"][-1]["props"]["data"]
    for address in [*addresses, config["plotly"], config["base"] + "health"]:
        assert address.startswith("/course/")
        with behind.get(address.removeprefix("/course")) as response:
            assert response.status_code == 200


def test_debug_mode_is_off(app, client):
    assert not app.server.debug
    assert '"ui":false' in client.get("/").text.replace(" ", "")


def test_a_full_gate_refuses_with_503_while_roads_and_plots_go_on(client, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(parameter_map, "view", lambda *_: release.wait(30))
    with client.get("/api/map") as running:
        refused = client.get("/api/map")
        assert (refused.status_code, refused.headers["Retry-After"]) == (503, "1")
        assert client.post("/api/road", json={"first": 0, "updates": 9}).status_code == 200
        assert client.get("/api/ring").status_code == 200
        release.set()
        assert running.text.splitlines()[-1] == '{"result": true}'
    assert client.get("/api/map").text.endswith('{"result": true}\n')


def test_a_job_stops_when_its_browser_goes():
    gate = capacity.Gate(1, 0, patience=0)
    ended = threading.Event()

    def endless(progress):
        try:
            for _ in range(3000):
                progress(0.5)
                time.sleep(0.01)
        except Exception:
            ended.set()
            raise

    response = capacity.stream(gate, endless)
    assert json.loads(next(response.iter_encoded())) == {"progress": 0.5}
    response.close()
    assert ended.wait(10)
