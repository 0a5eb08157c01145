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
import pickle
from collections.abc import Collection
from functools import partial
from hashlib import blake2s
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, no_update, set_props

from twolane.dashboard import exports, figures, legend, links
from twolane.dashboard.capacity import QUICK_UPDATES
from twolane.dashboard.components import plain
from twolane.dashboard.declarations import Plot, Request, View
from twolane.dashboard.errors import checking_input
from twolane.dashboard.figures import Json
from twolane.dashboard.settings import Settings
from twolane.simulation.runs import Progress


def register(app: Dash, views: Collection[View]) -> None:
    """Add each view's callback, and one for each plot that takes clicks."""
    stores = sorted({store for view in views for store in view.stores})
    app.clientside_callback(
        ClientsideFunction("twolane", "stored"),
        *(Input(store, "data", allow_optional=True) for store in stores),
        prevent_initial_call=True,
    )
    for view in views:
        graphs = {plot.name: f"plot-{plot.name}" for plot in view.plots if not plot.live}
        outputs = {
            "reply": Output(f"{view.name}-reply", "data"),
            "figures": {name: Output(graph, "figure") for name, graph in graphs.items()},
            "animate": {name: Output(graph, "animate") for name, graph in graphs.items()},
        }
        app.callback(
            output=outputs,
            inputs=[Input(f"{view.name}-request", "data")],
            prevent_initial_call=True,
        )(_bound(_callback, view))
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


def _callback(view: View, asked: Any) -> Json:
    settings = settings_in(asked)
    drawn = {plot.name: no_update for plot in view.plots if not plot.live}
    outputs: Json = {"figures": drawn, "animate": dict(drawn)}
    if view.work(settings) > QUICK_UPDATES:
        return outputs | {"reply": {"ticket": asked["ticket"], "isLong": True}}
    reply = answer(view, asked, lambda fraction: None)
    for identity, props in reply.pop("props").items():
        set_props(identity, props)
    for name in drawn:
        plot = reply["plots"][name]
        if name in asked["inSight"] and "figure" in plot:
            drawn[name], plot["isDrawn"] = plot.pop("figure"), True
            # Where only points have moved, an animation of no duration spares the axes a redraw.
            frame = f"frame-{name}"
            outputs["animate"][name] = reply["digests"][frame] == asked["digests"].get(frame)
    return outputs | {"reply": reply}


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
    drawn = {plot.name: _as_dict(plot.draw(result)) for plot in view.plots}
    for trace in (trace for figure in drawn.values() for trace in figure["data"]):
        if trace.get("legendgroup") in hidden:
            trace["visible"] = False
    return drawn


def _as_dict(figure: Any) -> Json:
    if isinstance(figure, dict):
        return figure
    # By its parts, because a whole `go.Figure` would pack its arrays as base64.
    return figures.restyled(plain(figure.data), plain(figure.layout))


def answer(view: View, asked: Json, progress: Progress) -> Json:
    """The reply to a request, with the figures and the texts that the page does not have yet."""
    settings = settings_in(asked)
    result = view.compute(Request(settings, progress, asked["stores"]))
    drawn, texts = draw(view, result, settings), view.texts(result)
    if drawn:
        texts[f"{view.name}-legend"] = legend.items(drawn, settings)
    texts = plain(texts)
    digests = {f"plot-{name}": _digest(figure) for name, figure in drawn.items()}
    digests |= {f"frame-{name}": _digest(_without_points(figure)) for name, figure in drawn.items()}
    digests |= {key: _digest(value) for key, value in texts.items()}
    changed = {key for key, digest in digests.items() if asked["digests"].get(key) != digest}
    props: dict[str, Json] = {}
    for key in changed & texts.keys():
        identity, _, name = key.partition(".")
        props.setdefault(identity, {})[name or "children"] = texts[key]
    caption = exports.caption(view.parameters(result))
    plots = {
        name: {"summary": figure["layout"]["meta"]["summary"], "caption": caption}
        | ({"figure": figure} if f"plot-{name}" in changed else {})
        for name, figure in drawn.items()
    }
    return {"ticket": asked["ticket"], "digests": digests, "plots": plots, "props": props}


def _without_points(figure: Json) -> str:
    """A figure less what an animation may change: its arrays, and what is never drawn on it."""

    def style(part: Json) -> Json:
        kept = {key: value for key, value in part.items() if not isinstance(value, list)}
        return {key: style(v) if isinstance(v, dict) else v for key, v in kept.items()}

    traces = [
        style(trace) | {"showlegend": None} if trace["type"] == "scatter" else _digest(trace)
        for trace in figure["data"]
    ]
    return json.dumps([traces, figure["layout"] | {"meta": None}])


def _digest(value: Any) -> str:
    # Pickling is ten times as fast as JSON. Equal values may differ in it, which costs a redraw.
    return blake2s(pickle.dumps(value), digest_size=8).hexdigest()
