"""The server's side of the gate: each view as a callback, and as a long job.

The browser (assets/js/gate.js) writes a request to the store "NAME-request", and sends the next
when its ticket has come back in "NAME-reply". A request has:

ticket    which the reply echoes
settings  the page's settings
stores    the values of the view's stores
inSight   the plots to draw now; the reply holds the other figures until they are looked at
digests   of what the page shows, as the last reply gave them; what is unchanged is not sent
"""

import json
from collections.abc import Collection
from functools import partial
from hashlib import blake2s
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, no_update, set_props
from plotly.utils import PlotlyJSONEncoder

from twolane.dashboard import exports, legend, links
from twolane.dashboard.declarations import Plot, Request, View
from twolane.dashboard.errors import checking_input
from twolane.dashboard.figures import Json
from twolane.dashboard.settings import Settings
from twolane.simulation.runs import Progress

QUICK_UPDATES = 50_000_000  # about a sixth of a second; more counts as a long job


def register(app: Dash, views: Collection[View]) -> None:
    """Add each view's callback, and one for each plot that takes clicks."""
    stores = sorted({store for view in views for store in view.stores})
    app.clientside_callback(
        ClientsideFunction("twolane", "stored"),
        *(Input(store, "data", allow_optional=True) for store in stores),
        prevent_initial_call=True,
    )
    for view in views:
        app.callback(
            [Output(f"{view.name}-reply", "data")]
            + [Output(f"plot-{plot.name}", "figure") for plot in view.plots if not plot.live],
            Input(f"{view.name}-request", "data"),
            prevent_initial_call=True,
        )(_bound(_callback, view))
        app.clientside_callback(
            ClientsideFunction("twolane", "replied"),
            Input(f"{view.name}-reply", "data"),
            prevent_initial_call=True,
        )
        for plot in view.plots:
            if plot.click:
                app.callback(
                    Input(f"plot-{plot.name}", "clickData"),
                    State("settings", "data"),
                    prevent_initial_call=True,
                )(_bound(_clicked, plot))


def _bound(function: Any, declared: View | Plot) -> Any:
    """`function` bound to a view or a plot, under that one's name, for Dash's debug tools."""
    bound = partial(function, declared)
    bound.__name__ = declared.name  # type: ignore[attr-defined]
    return bound


def _callback(view: View, asked: Any) -> list[Any]:
    settings = settings_in(asked)
    graphs = [plot.name for plot in view.plots if not plot.live]
    if view.work(settings) > QUICK_UPDATES:
        return [{"ticket": asked["ticket"], "isLong": True}, *[no_update] * len(graphs)]
    reply = answer(view, asked, lambda fraction: None)
    for identity, props in reply.pop("props").items():
        set_props(identity, props)
    drawn = [reply["held"].pop(name, no_update) if name in asked["inSight"] else no_update
             for name in graphs]  # fmt: skip
    return [reply, *drawn]


def _clicked(plot: Plot, click: Any, values: Any) -> None:
    assert plot.click
    with checking_input():
        patch = plot.click(click["points"][0], links.from_json(values))
    set_props("change", {"data": {"settings": patch}})


def settings_in(asked: Any) -> Settings:
    """Check a request, and return its settings."""
    with checking_input():
        for key, kind in {"ticket": str, "stores": dict, "inSight": list, "digests": dict}.items():
            if not isinstance(asked, dict) or not isinstance(asked.get(key), kind):
                raise ValueError(f"the request has no valid {key}")
        return links.from_json(asked.get("settings"))


def draw(view: View, result: Any, settings: Settings) -> dict[str, Json]:
    """The view's figures by name, with the curves that the user has hidden switched off."""
    hidden = settings.hide.split(",")
    drawn = {plot.name: plot.draw(result) for plot in view.plots}
    for trace in (trace for figure in drawn.values() for trace in figure["data"]):
        if trace.get("legendgroup") in hidden:
            trace["visible"] = False
    return drawn


def answer(view: View, asked: Json, progress: Progress) -> Json:
    """The reply to a request, with every changed figure in `held` and every text in `props`."""
    settings = settings_in(asked)
    result = view.compute(Request(settings, progress, asked["stores"]))
    drawn, texts = draw(view, result, settings), view.texts(result)
    if drawn:
        texts[f"{view.name}-legend"] = legend.items(drawn, settings)
    texts = json.loads(json.dumps(texts, cls=PlotlyJSONEncoder))
    digests = {f"plot-{name}": _digest(figure) for name, figure in drawn.items()}
    digests |= {key: _digest(value) for key, value in texts.items()}
    changed = {key for key, digest in digests.items() if asked["digests"].get(key) != digest}
    props: dict[str, Json] = {}
    for key in changed & texts.keys():
        identity, _, name = key.partition(".")
        props.setdefault(identity, {})[name or "children"] = texts[key]
    return {
        "ticket": asked["ticket"],
        "digests": digests,
        "redrawn": [name for name in drawn if f"plot-{name}" in changed],
        "held": {name: figure for name, figure in drawn.items() if f"plot-{name}" in changed},
        "props": props,
        "summaries": {
            plot.name: drawn[plot.name]["layout"]["meta"]["summary"]
            for plot in view.plots
            if not plot.live
        },
        "caption": exports.caption(view.parameters(result)),
    }


def _digest(value: Any) -> str:
    return blake2s(json.dumps(value, cls=_Plain).encode(), digest_size=8).hexdigest()


class _Plain(json.JSONEncoder):
    """Takes arrays and components as Plotly's encoder does, without its second pass."""

    def default(self, value: Any) -> Any:
        return PlotlyJSONEncoder().default(value)
