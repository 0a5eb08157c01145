import re
from functools import cache

import pytest

from tests.reference import TWO_PEAKS
from twolane import Model, exact, landmarks, meanfield, open_road, pair, phases, sweep, waves
from twolane.dashboard import lessons, links
from twolane.dashboard.presets import PRESETS
from twolane.dashboard.views.real_data import example
from twolane.observations.fitting import fit_totals

PAPER = Model()
BUILT_IN = [lessons.load(path) for path in sorted(lessons.BUILT_IN.glob("*.md"))]
BUTTON = re.compile(r"\]\(\?([^)]*)\)")


def simulated(vehicles, sites=100, update="random", **rates):
    protocol = {"runs": 16, "warmup": 3000, "sweeps": 30_000, "update": update}
    return sweep(Model(**rates), sites=sites, vehicles=[vehicles], **protocol).iloc[0]


def ring(vehicles, sites=100, model=PAPER):
    return exact.ring_flow(model, sites, vehicles)


@cache
def a20():
    return fit_totals(example().totals, 0, 0, lambda fraction: None)


def real_road():
    errors = a20().errors
    return {
        "0.04": [errors["flow_ratio_rmse"]],
        "0.11": [errors["equal_lanes_flow_ratio_rmse"]],
        "214": [errors["flow_rmse"]],
        "84": [errors["triangular_flow_rmse"]],
        "41%": [example().totals.means().density_ratio.min()],
    }


def wave_speeds():
    traffic = waves.Ring(PAPER, 100, 0.8, None)
    traffic.set_light(40)
    tail = traffic.fronts[0]
    traffic.set_light(None)
    return -tail.speed, -min(front.speed for front in traffic.fronts)


def peak_at(model, counts):
    return max(counts, key=lambda vehicles: ring(vehicles, model=model))


# For each lesson: every figure in its text, and the values that the text claims it for.
CLAIMS = {
    "fundamental-diagram": lambda: {
        "0.11": [ring(20)], "0.09": [ring(180)], "0.32": [ring(95)],
        "95": [peak_at(PAPER, range(201))],
    },
    "jams-travel-backwards": lambda: {
        "0.306": [exact.flow(PAPER, 0.8)], "1.2": [2 - 0.8], "0.26": [wave_speeds()[0]],
        "0.44": [wave_speeds()[1]],
    },
    "returning-to-the-driving-lane": lambda: {
        "66%": [simulated(10).density_ratio], "87%": [simulated(10, delta=0.5).density_ratio],
        "50%": [simulated(120).density_ratio], "52%": [simulated(120, delta=0.5).density_ratio],
    },
    "the-flow-inversion": lambda: {
        "50%": [simulated(100, gamma=0.5).flow_ratio, simulated(100, gamma=1).density_ratio],
        "43%": [simulated(100).flow_ratio], "36%": [simulated(100, gamma=1).flow_ratio],
        "0.26": [landmarks.inversion_density(PAPER)],
        "0.20": [landmarks.inversion_density(Model(gamma=1))],
    },
    "small-rings-and-noise": lambda: {
        "0.356": [ring(6, 6)], "0.324": [ring(20, 20)], "0.315": [ring(100)],
        "0.313": [exact.flow(PAPER, 1)],
    },
    "two-peaks": lambda: {
        "0.13": [ring(53, model=TWO_PEAKS), ring(147, model=TWO_PEAKS)],
        "0.08": [ring(100, model=TWO_PEAKS)], "53": [peak_at(TWO_PEAKS, range(100))],
        "147": [peak_at(TWO_PEAKS, range(100, 201))],
    },
    "where-the-mean-field-fails": lambda: {
        "42%": [meanfield.flow_ratio(PAPER, 1)], "43%": [simulated(200, 200).flow_ratio],
        "56%": [meanfield.flow_ratio(PAPER, 0.05)], "76%": [simulated(10, 200).flow_ratio],
        "75%": [pair.flow_ratio(PAPER, 0.05)],
    },
    "the-open-road": lambda: {
        "0.206": phases.predict(PAPER, 0.4, [0.2, 0.8]).flow,
        "0.043": phases.predict(PAPER, [0.4, 0.8], 1.9).flow,
        "0.314": [phases.predict(PAPER, 1.8, 0.2).flow],
    },
    "why-the-constraint-matters": lambda: {
        "0.11": [simulated(20, u21=0.05).flow], "0.12": [simulated(20, u21=1).flow],
        "0.25": [ring(140)], "0.34": [simulated(140, u21=1).flow],
        "0.18": [simulated(140, u21=0.05).flow], "0.32": [ring(100)],
        "0.41": [simulated(100, update="parallel").flow],
    },
    "a-real-road": real_road,
}  # fmt: skip


def test_every_lesson_loads_with_valid_settings():
    loaded, problems = lessons.load_all()
    assert not problems
    assert set(CLAIMS) <= {lesson.slug for lesson in loaded}


@pytest.mark.parametrize("lesson", BUILT_IN, ids=lambda lesson: lesson.slug)
def test_every_figure_in_a_lesson_is_true_to_its_last_digit(lesson):
    text = " ".join(lesson.sections.values())
    set_values = re.findall(r"=([\d.]+)", " ".join([lesson.settings, *BUTTON.findall(text)]))
    words = BUTTON.sub("", text).replace("95% interval", "")
    claims = CLAIMS.get(lesson.slug, dict)()
    unchecked = set(re.findall(r"\d+\.\d+|\d+%", words)) - {*claims, *set_values}
    assert not unchecked, "add these figures to CLAIMS"
    for figure, values in claims.items():
        assert re.search(rf"(?<![\d.]){re.escape(figure)}(?!\d)", words)
        decimals = len(figure.partition(".")[2])
        for value in values:
            assert (f"{value:.0%}" if "%" in figure else f"{value:.{decimals}f}") == figure


def test_the_open_road_lesson_shows_the_flows_that_it_predicts():
    road = open_road(PAPER, sites=50, upstream=0.8, downstream=1.9)
    assert road.flow == pytest.approx(0.043, abs=4 * road.flow_se + 0.0005)


def test_the_fitted_values_in_the_lesson_and_the_preset_are_the_fit():
    lesson = next(lesson for lesson in BUILT_IN if lesson.slug == "a-real-road")
    settings = links.parse_strictly(BUTTON.search(lesson.sections["Watch"])[1])
    for name, estimate in a20().estimates.items():
        assert getattr(settings, name) == pytest.approx(estimate.value, rel=0.01)
    assert links.parse_strictly(PRESETS["Dutch A20, fitted"]).model == settings.model


def test_each_form_of_link_is_a_step(tmp_path):
    text = "[a](?u10=0.2&light=) [b][x] [c](<?pin=u11%3A0.2&amp;utm=1>)\n\n[x]: ?sites=6"
    (path := tmp_path / "lesson.md").write_text(GOOD.replace("\nb\n", f"\n{text}\n"))
    steps = lessons.steps(lessons.load(path))
    assert set(steps) == {"u10=0.2", "light=", "pin=u11:0.2", "sites=6"}
    assert (steps["light="], steps["sites=6"]) == ({"light": None}, {"sites": 6})
    assert links.from_json(steps["pin=u11:0.2"]).pin[0].u11 == 0.2


GOOD = '+++\ntitle = "Mine"\nsettings = "delta=0.3"\n+++\n## Predict\na\n## Watch\nb\n## Why\nc\n'


def test_a_teacher_adds_a_lesson_with_a_file(tmp_path, monkeypatch):
    (tmp_path / "20-My lesson.md").write_bytes(GOOD.replace("\n", "\r\n").encode("utf-8-sig"))
    (tmp_path / "broken.md").write_text("No settings")
    monkeypatch.setenv(lessons.FOLDER_VARIABLE, str(tmp_path))
    loaded, (problem,) = lessons.load_all()
    assert (loaded[-1].slug, loaded[-1].sections["Why"]) == ("my-lesson", "c")
    assert problem.startswith("broken.md: the file must begin with its settings")


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [("0.3", "3", "delta must be"), ("\nb\n", "\n[go](?u10=9)\n", "u10 must be"),
     ("## Why", "## Wy", "needs the headings"), ("settings", "show", "show must be a list"),
     ("title", "titel", "a key must be"), ('"Mine"', "Mine", "line 1")],
)  # fmt: skip
def test_a_mistake_in_a_lesson_is_named(tmp_path, old, new, reason):
    (path := tmp_path / "lesson.md").write_text(GOOD.replace(old, new))
    with pytest.raises(ValueError, match=reason):
        lessons.load(path)
