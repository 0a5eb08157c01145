"""The ring's plots, its space–time diagram and the parameter map."""

from typing import Any

from dash import html

from twolane.dashboard.pages.parts import attributes, button, control, fold, notes, panel, plot


def tools() -> list[Any]:
    """The controls above the plots."""
    pin = button("Pin curves", "pin", title="Keep these curves while you change a parameter")
    pins = html.Div(id="pins", className="group")
    return [panel("ring-tools", control("axis", "switch"), pin, pins, className="group")]


def plots() -> list[Any]:
    """The cards, in the order of the grid."""
    label = attributes(aria_label="Space–time diagram", aria_describedby="spacetime-summary")
    spacetime = panel(
        "spacetime",
        html.Figcaption([html.H2("Space–time"), control("lanes", "select")]),
        html.Div(html.Canvas(id="spacetime", role="img", **label), className="frame"),
        html.P(id="spacetime-summary", className="visually-hidden"),
        tag=html.Figure,
        className="card plot",
    )
    return [
        plot("flow", "Flow and density"),
        plot("velocity", "Velocity and density"),
        plot("velocity-flow", "Velocity and flow"),
        plot("flow-ratio", "Driving-lane flow ratio", control("against", "select")),
        plot("density-ratio", "Driving-lane density ratio"),
        spacetime,
    ]


def footnotes() -> list[Any]:
    """What stands under the plots."""
    why = (
        "The mean field departs at low density: it forgets that vehicles which have just met tend "
        "to meet again, while the rest drift back to the driving lane."
    )
    choices = html.Div([control(name, "select") for name in ("map", "map_x", "map_y")])
    parameter_map = fold(
        "Parameter map",
        html.Div([choices, notes("map-notes", "footnote")], className="map-side"),
        plot("map", "Map", html.Span("click to set the sliders", className="hint")),
        id="map-fold",
    )
    return [
        panel("ring-tools", why, tag=html.P, className="footnote"),
        panel("ring-tools", tag=html.P, id="ring-protocol", className="footnote"),
        panel("map", parameter_map, className="card map"),
    ]
