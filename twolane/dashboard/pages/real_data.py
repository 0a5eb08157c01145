"""The Real data page: the file, the plots and the fit."""

from typing import Any

from dash import html

from twolane.dashboard.pages.parts import attributes, button, fold, notes, panel, plot
from twolane.dashboard.views.real_data import EXAMPLE_CREDIT, EXAMPLE_NAME


def source(base: str) -> Any:
    """Where the observations come from, how they were read, and the button that fits them."""
    heading = [html.H2(EXAMPLE_NAME, id="data-name"), html.P(EXAMPLE_CREDIT, id="data-credit")]
    files = panel(
        "files",
        button("Load your own file", "upload"),
        button("Back to the example", "example", hidden=True),
        html.A("Template", href=f"{base}api/template.csv", download="twolane-template.csv"),
        className="group",
    )
    reading = html.Div(
        [
            html.Div(id="assumptions", className="choices"),
            html.Ul(id="left-out"),
            fold("Columns", html.Div(id="columns", className="choices"), id="columns-fold"),
        ],
        id="reading",
        hidden=True,
    )
    fitting = [
        button("Fit", "fit", className="primary"),
        html.Progress(id="fit-progress", hidden=True, **attributes(aria_label="Fitting")),
        html.Div(
            [
                button("Watch it on the live road", "to-road"),
                button("Read the report", "to-report"),
            ],
            id="after-fit",
            className="group",
            hidden=True,
        ),
        html.P(id="data-errors", role="status"),
    ]
    return panel(
        "data",
        html.Div([html.Div(heading), files], className="source-head"),
        html.P(id="data-problem", className="problem", role="alert"),
        reading,
        html.Div(fitting, className="toolbar"),
        notes("data-caveats"),
        className="card source",
        id="source",
    )


def plots() -> list[Any]:
    """The cards, in the order of the grid."""
    return [
        plot("data-flow", "Flow"),
        plot("data-speed", "Speed"),
        plot("data-flow-ratio", "Driving-lane flow ratio"),
        plot("data-density-ratio", "Driving-lane density ratio"),
    ]


def fit_report() -> Any:
    """The estimates and the remarks, empty until there is a fit."""
    head = html.Tr([html.Th(text) for text in ("Parameter", "Estimate", "95% interval", "Doubt")])
    estimates = [
        html.H2("Estimates", id="fit-heading", tabIndex="-1"),
        html.Table([html.Thead(head), html.Tbody(id="fit-rows")]),
        html.P(
            "Only ratios of rates matter, so the largest is scaled to 1. The fit uses the exact "
            "flow and the approximate pair theory; errors are root mean squares over the bins.",
            className="footnote",
        ),
        button("Download as JSON", "fit-json"),
    ]
    remarks = [html.H2("How well it fits"), html.Ul(id="fit-remarks")]
    report = html.Div(
        [html.Div(estimates), html.Div(remarks)], id="fit-report", className="card", hidden=True
    )
    return panel("data", report)
