"""The product as it is really run: separate processes, real sockets, an installed wheel."""

import json
import os
import re
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.servers import ROOT, Server
from twolane.dashboard.capacity import SERVER_THREADS

posix_only = pytest.mark.skipif(os.name != "posix", reason="gunicorn does not run on Windows")


@pytest.fixture(scope="module")
def hosted():
    with Server(procfile=True, env={"HOME": os.devnull}) as server:
        yield server


def test_the_procfile_has_the_threads_that_the_gates_assume():
    assert f"--threads {SERVER_THREADS} " in (ROOT / "Procfile").read_text()


def visit(server_for, seed):
    """One visitor's plots and four stretches of road; request k goes to `server_for(k)`."""
    query = f"seed={seed}&u11=0.{seed + 1}"
    answers, road = [server_for(0).view("ring", query)["plot-flow"]], {"first": 0, "updates": 2000}
    for k in range(1, 5):
        answers.append(server_for(k).get(f"api/road?{query}", json.dumps(road).encode()))
        stretch = json.loads(answers[-1])
        road |= {"road": stretch["after"], "first": stretch["end"]}
    return answers


@posix_only
def test_concurrent_visitors_get_the_numbers_they_would_get_alone(hosted):
    alone = [visit(lambda _: hosted, seed) for seed in range(16)]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda seed: visit(lambda _: hosted, seed), range(16))) == alone
    assert len({answers[-1] for answers in alone}) == 16


@posix_only
def test_two_servers_can_answer_one_visitor_in_turn(hosted):
    with Server(program=["app.py"]) as other:
        assert visit(lambda k: (hosted, other)[k % 2], 3) == visit(lambda _: hosted, 3)


def test_a_wheel_runs_from_any_folder_with_nowhere_to_write(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    # A file where each folder would be: unlike permissions, this stops root too.
    for folder in [path for path in site.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    (home := tmp_path / "home").touch()
    env = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"], str(home))
    before = set(site.rglob("*"))
    (site / "twolane" / "assets" / "icon.svg").write_text("from the wheel")
    with Server(env=env | {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": ""}, cwd=tmp_path) as server:
        assert server.get("assets/icon.svg") == b"from the wheel"
        assert b"export" in server.get("assets/js/road/tape.js")
        assert b"two-peaks" in server.get("_dash-layout")
        assert "Observed" in str(server.view("comparison")["plot-data-flow"])
        assert server.view("ring")["plot-flow"]["figure"]["data"]
    assert set(site.rglob("*")) == before


def test_debug_shows_dashs_tools_on_loopback_only():
    refused = subprocess.run(
        [sys.executable, "-m", "twolane", "--debug", "--host", "0.0.0.0", "--no-browser"],
        cwd=ROOT, capture_output=True, text=True, timeout=60,
    )  # fmt: skip
    assert (refused.returncode, "needs a loopback host" in refused.stderr) == (2, True)
    with Server(program=["-m", "twolane", "--debug"]) as server:
        assert re.search(rb'"ui": ?true', server.get(""))
        assert server.view("moves")["moves-reply"]
