"""The live road and its controls, for the ring and for the open road."""

from typing import Any

from dash import html

from twolane.dashboard.pages.parts import attributes, button, control, panel, reading


def road() -> list[Any]:
    """The picture, which stays in sight on a phone, and the controls beneath it."""
    label = attributes(aria_label="The live road", aria_describedby="road-summary")
    readings = html.Dl(
        [
            reading("Density", "reading-density", "fixed optional"),
            reading("Flow", "reading-flow"),
            reading("Exact flow", "reading-exact", "fixed for-ring"),
            reading("Velocity", "reading-velocity"),
            reading("On driving lane", "reading-share"),
            reading("Hops from it", "reading-hops"),
            reading("Sweep", "reading-sweep", "fixed optional"),
        ],
        id="readings",
        className="readings",
    )
    picture = panel(
        "ring open",
        html.Canvas(id="road", role="img", **label),
        html.P(id="road-summary", className="visually-hidden"),
        readings,
        className="card road",
    )
    toolbar = html.Div(
        [
            button("Pause", "play", className="primary"),
            button("Step", "step", title="Advance by one sweep: one try for each site"),
            button("Restart", "restart", title="A fresh road, with the same settings"),
            control("speed", "slider"),
            panel("ring", control("vehicles", "slider"), className="wide"),
            button(
                "Experiments",
                "show-experiments",
                className="disclosure",
                **attributes(aria_expanded="false", aria_controls="experiments"),
            ),
        ],
        className="toolbar",
    )
    unpressed = attributes(aria_pressed="false")
    experiments = html.Div(
        [
            panel("ring", button("Red light", "light", title="Or click the road", **unpressed)),
            button("Follow a vehicle", "follow", **unpressed),
            button("Step one hop", "hop"),
            panel(
                "ring",
                button("Add a vehicle", "add"),
                button("Remove one", "remove"),
                control("start", "select"),
                className="group",
            ),
        ],
        id="experiments",
        className="toolbar",
        hidden=True,
    )
    commentary = [
        html.P(id="hop-told", className="commentary", role="status"),
        html.P(id="followed", className="commentary"),
    ]
    controls = panel("ring open", toolbar, experiments, *commentary, className="card road-controls")
    return [picture, controls]
