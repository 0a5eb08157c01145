"""Building blocks for the pages.

A control is a label and an empty slot, which the browser fills with native inputs: Dash's sliders
have no accessible name, and can show one number while sending another.
"""

from typing import Any

from dash import html

from twolane.dashboard.pages import pictures
from twolane.dashboard.settings import SPECS, SYMBOLS


def attributes(**names: Any) -> dict[str, Any]:
    """Hyphenated attributes: aria_label="x" gives aria-label="x"."""
    return {name.replace("_", "-"): value for name, value in names.items()}


def panel(names: str, *children: Any, tag: Any = html.Div, **props: Any) -> Any:
    """An element that is shown on the pages that have any of these panels."""
    return tag(list(children), hidden=True, **attributes(data_panel=names), **props)


def button(label: str, identity: str, **props: Any) -> html.Button:
    """A button, to which the browser attaches its action by its id."""
    return html.Button(label, id=identity, type="button", **props)


def control(name: str, style: str) -> html.Div:
    """A setting's control. `style` is slider, field, select or switch."""
    words: list[Any] = [SPECS[name].label]
    if name in SYMBOLS:
        words = [html.Span(SYMBOLS[name], className="symbol"), " ", *words]
    return html.Div(
        [
            *([pictures.of_parameter(name)] if name in SYMBOLS else []),
            html.Label(words, htmlFor=name, id=f"{name}-label"),
            html.Div(className="slot"),
            html.P(className="held", role="status"),
        ],
        className=f"control {style}" + " pictured" * (name in SYMBOLS),
        title=SPECS[name].help,
        **attributes(data_setting=name, data_style=style),
    )


def plot(name: str, title: str, *extras: Any) -> Any:
    """A card for a figure, with a text summary for those who cannot see it."""
    return panel(
        name,
        html.Figcaption([html.H2(title, id=f"{name}-title"), *extras]),
        html.Div(
            [html.Div(id=f"plot-{name}", className="graph"), html.Div(className="live-marker")],
            className="frame",
            **attributes(aria_hidden="true"),
        ),
        html.P(id=f"{name}-summary", className="visually-hidden"),
        tag=html.Figure,
        className="card plot",
    )


def reading(label: str, identity: str, classes: str = "") -> html.Div:
    """A label over a number that the browser fills in."""
    return html.Div([html.Dt(label), html.Dd("–", id=identity)], className=classes)


def fold(title: str, *children: Any, **props: Any) -> html.Details:
    """Something that is out of the way until it is wanted."""
    return html.Details(
        [html.Summary(title), html.Div(list(children), className="folded")], **props
    )


def notes(identity: str, kind: str = "caveats") -> html.Div:
    """A place for sentences from the server."""
    return html.Div(id=identity, className=kind, role="status")
