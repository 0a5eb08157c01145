"""Real data: the file, the plots and the fit."""

import json
import math
from functools import partial
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update, set_props

from twolane.dashboard.components import button, changes, job_button, paragraphs
from twolane.dashboard.declarations import Page, Plot, View
from twolane.dashboard.errors import checking_input
from twolane.dashboard.pages import file_choices
from twolane.dashboard.settings import (
    LANE_CHOICES,
    LIVE_RING,
    MAP_CHOICES,
    OPEN_ENDS,
    PAGE_STATE,
    PLAYBACK,
    RING_PLOTTING,
    SPECS,
)
from twolane.dashboard.views import real_data
from twolane.plotting.figures import Json

_ELSEWHERE = (
    *PAGE_STATE, *OPEN_ENDS, *LIVE_RING, *MAP_CHOICES, *PLAYBACK, *RING_PLOTTING, "sites", "seed",
)  # fmt: skip


def _plot(quantity: str, title: str, *ignores: str) -> Plot:
    name, draw = f"data-{quantity.replace('_', '-')}", partial(real_data.figure, quantity=quantity)
    return Plot(name, title, draw, ignores=(*_ELSEWHERE, *ignores))


def _texts(comparison: real_data.Comparison) -> Json:
    fitted, stale = comparison.settings.fitted, None
    if fitted not in ("", comparison.observed.fingerprint):
        to, advice = "the example", "Press Fit to fit these."
        if fitted != real_data.example().fingerprint:
            to, advice = "another file", "Load that file again, or press Fit."
        stale = [
            f"The sliders were fitted to {to}, not to the data shown here. {advice} ",
            html.Button("Dismiss", type="button", className="quiet", **changes({"fitted": ""})),
        ]
    return {
        "data-errors": real_data.errors(comparison),
        "fitted-elsewhere": stale,
        "comparison-caveats": paragraphs(real_data.caveats(comparison)),
    }


COMPARISON = View(
    "comparison",
    real_data.compare,
    plots=(
        _plot("flow", "Flow", *LANE_CHOICES),
        _plot("speed", "Speed", *LANE_CHOICES),
        _plot("flow_ratio", "Driving-lane flow ratio", "sweep_seconds"),
        _plot("density_ratio", "Driving-lane density ratio", "sweep_seconds"),
    ),
    texts=_texts,
    parameters=real_data.parameters,
    stores=("observations",),
)

FIT = View(
    "fit",
    real_data.fit,
    texts=lambda fit: {
        "last-fit.data": fit,
        "change.data": {"settings": fit["settings"], "jump": True},
    },
    work=lambda settings: math.inf,
    ignores=tuple(name for name in SPECS if name != "seed"),
    stores=("observations",),
    on_demand=True,
)


def page(base: str) -> Page:
    """Where the observations come from, how they were read, the plots, and the fit's report."""
    reading: list[Any] = ["Reading…", html.Span(id="upload-progress")]
    files = [
        button([html.Span("Load your own file", className="unless-active"),
                html.Span(reading, className="if-active")], "upload"),
        button("Back to the example", "example", hidden=True),
        html.A("Template", href=f"{base}api/template.csv", download="twolane-template.csv"),
    ]  # fmt: skip
    heading = [html.H2(real_data.EXAMPLE_NAME, id="data-name"), html.P(id="data-credit")]
    fitting = [
        job_button("Fit", FIT.name, className="primary"),
        html.Div(id="after-fit", className="group"),
        html.P(id="data-errors", role="status"),
    ]
    source = [
        html.Div([html.Div(heading), html.Div(files, className="group files")], className="head"),
        html.P(id="data-problem", className="problem", role="alert"),
        html.Div(fitting, className="toolbar"),
        html.Div(id="reading"),
    ]
    above = [
        html.Div(source, id="source", className="card source"),
        html.P(id="fitted-elsewhere", className="problem notice", role="status"),
    ]
    plots = tuple(plot.name for plot in COMPARISON.plots)
    below = [html.Div(id="fit-report", className="card")]
    return Page("data", "Real data", ("data",), (COMPARISON, FIT), plots, above, below)


def stores() -> list[dcc.Store]:
    """What the browser keeps from page to page: the totals, the last upload and the last fit."""
    return [dcc.Store(id=name) for name in ("observations", "upload-result", "last-fit")]


def register(app: Dash) -> None:
    """The page's own callbacks."""

    @app.callback(
        Output("data-name", "children"),
        Output("data-credit", "children"),
        Output("example", "hidden"),
        Output("after-fit", "children"),
        Output("fit-report", "children"),
        Input("observations", "data"),
        Input("last-fit", "data"),
    )
    def describe_data(stored: Any, fit: Any) -> tuple[Any, ...]:
        observed = real_data.observed_in(stored)
        name, credit = real_data.EXAMPLE_NAME, real_data.EXAMPLE_CREDIT
        if stored is not None:
            name = ", site ".join(filter(None, observed.labels.values()))
            credit = "Your file. The server has read it and kept nothing."
        with checking_input():
            belongs = fit is not None and fit["settings"]["fitted"] == observed.fingerprint
            return name, credit, stored is None, *(_report(fit) if belongs else (None, None))

    @app.callback(
        Output("data-problem", "children"),
        Output("reading", "children"),
        Input("upload-result", "data"),
    )
    def describe_reading(upload: Any) -> tuple[Any, Any]:
        with checking_input():
            return file_choices.describe(upload) if upload else (None, None)

    @app.callback(Input("example", "n_clicks"), prevent_initial_call=True)
    def back_to_example(clicks: int | None) -> None:
        for store in ("observations", "upload-result") if clicks else ():
            set_props(store, {"data": None})

    @app.callback(
        Output("download", "data"),
        Input("fit-json", "n_clicks"),
        State("last-fit", "data"),
        prevent_initial_call=True,
    )
    def save_fit(clicks: int | None, fit: Any) -> Any:
        if not clicks:  # Dash also calls this when the button first appears
            return no_update
        with checking_input():
            text = json.dumps(fit["result"], indent=2, ensure_ascii=False)
        return {"content": text, "filename": "twolane-fit.json", "type": "application/json"}


def _report(fit: Json) -> tuple[list[Any], list[Any]]:
    """The ways on from a fit, and its estimates and remarks."""
    to_road = changes(fit["settings"] | {"axis": "calibrated"}, jump=True, to="")
    onward = [
        button("Watch it on the live road", "to-road", **to_road),
        html.A("Read the report", href="#fit-report"),
    ]
    head = html.Tr([html.Th(text) for text in ("Parameter", "Estimate", "95% interval", "Doubt")])
    rows = [
        html.Tr([html.Th(str(name), scope="row"), *(html.Td(str(cell)) for cell in cells)])
        for name, *cells in fit["rows"][:20]
    ]
    estimates = [
        html.H2("Estimates"),
        html.Table([html.Thead(head), html.Tbody(rows, id="fit-rows")]),
        html.P(
            "Only ratios of rates matter, so the largest is scaled to 1. The fit uses the exact "
            "flow and the approximate pair theory; errors are root mean squares over the bins.",
            className="footnote",
        ),
        button("Download as JSON", "fit-json"),
    ]
    remarks = html.Ul(
        [html.Li(str(line)) for line in fit["result"]["remarks"][:20]], id="fit-remarks"
    )
    return onward, [html.Div(estimates), html.Div([html.H2("How well it fits"), remarks])]
