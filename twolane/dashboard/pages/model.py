"""The model page: the table of moves, the formulas and the citation."""

from importlib.resources import files
from typing import Any

from dash import dcc, html

from twolane.dashboard.pages import pictures
from twolane.dashboard.pages.parts import panel
from twolane.model import MOVES


def moves() -> Any:
    """Every move as a pair of pictures, with its probability at the sliders' values."""
    cards = [
        html.Li(
            [
                html.Div([pictures.before(move), html.Span("becomes"), pictures.after(move)]),
                html.P(move.meaning),
                html.P([f"{move.formula} = ", html.Strong(id=f"chance-{index}")]),
            ]
        )
        for index, move in enumerate(MOVES)
    ]
    return panel(
        "model",
        html.H2("The moves"),
        html.P(
            "The road is a row of sites, each with a driving lane (lower, blue) and a passing lane "
            "(upper, orange). One update picks a site at random and tries one of these moves to "
            "the next site. A sweep is as many updates as there are sites."
        ),
        html.Ul(cards, className="moves"),
        className="card prose",
    )


def formulas() -> list[Any]:
    """Typeset by MathJax, which is only fetched when this page is opened."""
    text = files(__package__).joinpath("formulas.md").read_text(encoding="utf-8")
    return [dcc.Markdown(text, mathjax=True, link_target="_blank", className="formulas")]
