import json
from itertools import product

import numpy as np
import pytest

from twolane import Model, exact, landmarks, pair, sweep
from twolane.dashboard import links
from twolane.dashboard.views import live_road, open_road, parameter_map, real_data, ring


def view(module, query):
    result = module.view(links.parse_strictly(query), lambda fraction: None)
    return json.loads(json.dumps(result, allow_nan=False))


def curves(result, plot):
    return {trace["name"]: trace for trace in result["figures"][plot]["data"]}


def test_the_papers_figure_uses_its_protocol_and_its_axes():
    result = view(ring, "effort=paper&axis=calibrated&against=flow&seed=3")
    table = sweep(Model(), sites=100, vehicles=range(0, 181, 5), runs=9, sweeps=100, seed=3)
    density = 2 * (1 - np.sqrt(1 - table.density / 2))
    flow, velocity, ratio = (
        curves(result, plot)["Simulated, 95% interval"]
        for plot in ("flow", "velocity", "flow-ratio")
    )
    assert flow["y"] == ratio["x"] == table.flow.tolist()
    assert flow["x"] == pytest.approx(density.tolist())
    assert flow["error_y"]["array"] == pytest.approx((2.306004 * table.flow_se).tolist())
    assert velocity["y"][1:] == pytest.approx((table.flow / density).tolist()[1:])


def test_each_curve_is_what_its_label_says():
    result = view(ring, "sites=6&delta=0.2")
    model, flow, lanes = Model(delta=0.2), curves(result, "flow"), curves(result, "flow-ratio")
    endless, theory = flow["Exact, endless road"], lanes["Pair theory, approximate, not in paper"]
    assert endless["y"] == pytest.approx(exact.flow(model, endless["x"]))
    assert theory["y"] == pytest.approx(pair.flow_ratio(model, theory["x"]))
    assert flow["Exact, this ring"]["y"][4] == pytest.approx(exact.ring_flow(model, 6, 4))
    assert lanes["Exact, this ring"]["y"][4] == pytest.approx(exact.ring_lanes(model, 6, 4)[1])
    assert "Exact, this ring" not in curves(view(ring, "sites=20"), "flow-ratio")


@pytest.mark.parametrize("query", ["u21=0.8", "update=parallel", "u10=0", "u10=1"])
def test_formulas_that_do_not_hold_are_faded_and_explained(query):
    result = view(ring, query)
    for plot in result["figures"]:
        for name, trace in curves(result, plot).items():
            assert name.startswith("Simulated") or (
                name.endswith("(reference only)") and trace["opacity"] < 0.5
            )
    assert result["texts"]["ring-caveats"]


def test_a_pin_keeps_the_curves_that_it_was_made_from():
    before, after = view(ring, "u11=0.2"), view(ring, "pin=u11:0.2")
    name = "Pin 1 (u(1,1) = 0.2): exact flow, simulated lanes"
    assert curves(after, "flow")[name]["y"] == curves(before, "flow")["Exact, this ring"]["y"]
    simulated = curves(before, "flow-ratio")["Simulated, 95% interval"]
    assert curves(after, "flow-ratio")[name]["y"] == simulated["y"]


@pytest.mark.parametrize("sites", [2, 30])
def test_every_end_of_every_slider_is_right_or_explained(sites):
    for share, u11, u20, delta, gamma in product([0, 0.5, 1], [0, 1], [0, 1], [0, 1], [0, 1]):
        query = f"u10={share * u20}&u11={u11}&u20={u20}&delta={delta}&gamma={gamma}&sites={sites}"
        result = view(ring, query)
        flow = curves(result, "flow")
        if "Exact, this ring" in flow:
            dots, line = flow["Simulated, 95% interval"], flow["Exact, this ring"]
            known = [line["y"][line["x"].index(x)] for x in dots["x"]]
            for y, margin, truth in zip(dots["y"], dots["error_y"]["array"], known, strict=True):
                assert truth is None or abs(y - truth) <= 2.5 * margin + 1e-4, query
        else:
            assert result["texts"]["ring-caveats"], query
        settings = links.parse_strictly(query + "&length=10")
        for other in (
            open_road.phase_view(settings),
            real_data.view(settings, real_data.totals_in({})),
        ):
            assert json.dumps(other, allow_nan=False)


def test_axes_stand_still_while_a_rate_moves():
    def ranges(query):
        figures = view(ring, query)["figures"].values()
        return [(f["layout"]["xaxis"]["range"], f["layout"]["yaxis"]["range"]) for f in figures]

    assert ranges("") == ranges("u10=0.95&u11=1") == ranges("u10=0.2&delta=1")


def test_the_map_holds_the_landmarks_and_names_its_method():
    result = view(parameter_map, "u20=0.8")
    heat = result["figures"]["map"]["data"][0]
    assert heat["z"][4][10] == pytest.approx(landmarks.capacity(Model(0.5, 0.2, 0.8)).flow)
    assert heat["z"][4][17] is None
    assert result["texts"]["map-notes"][0].startswith("Exact")
    inversion = view(parameter_map, "map=inversion&map_x=delta&map_y=gamma")
    expected = landmarks.inversion_density(Model(delta=0.1, gamma=0.9))
    assert inversion["figures"]["map"]["data"][0]["z"][18][2] == pytest.approx(expected)
    assert inversion["texts"]["map-notes"][0].startswith("Approximate (pair theory)")


def test_two_peaks_name_seven_phases():
    figure = open_road.phase_view(links.parse_strictly("u10=0.5&u11=0.01"))["figures"]["phases"]
    assert len({label["text"] for label in figure["layout"]["annotations"]}) == 7


def test_the_waves_of_a_red_light():
    lines = live_road.predicted_waves(links.parse_strictly(""), {"lights": [[5, 30]]})["lines"]
    assert [line[0] for line in lines[:2]] == [5, 5]
    assert [line[3] for line in lines[:2]] == pytest.approx([-0.24175726 / 1.5, 0.24175726 / 0.5])
