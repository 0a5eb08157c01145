"""The open road's verdict and plots."""

from typing import Any

from dash import html

from twolane.dashboard.pages.parts import notes, panel, plot, reading


def verdict() -> Any:
    """The phase, with the predicted and the simulated flow side by side."""
    flows = [
        reading("Predicted flow, exact for a long road", "open-predicted"),
        reading("Simulated flow, 95% interval", "open-simulated"),
    ]
    return panel(
        "open",
        html.Div([html.H2("…", id="open-phase"), html.P(id="open-reason")]),
        html.Dl(flows, className="figures"),
        notes("open-caveats"),
        className="card verdict",
    )


def plots() -> list[Any]:
    """The cards, in the order of the grid."""
    hint = html.Span("exact for a long road; click to choose", className="hint")
    return [plot("phases", "Phase diagram", hint), plot("profile", "Density along the road")]
