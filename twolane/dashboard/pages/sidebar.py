"""The sliders, which every page shares."""

from typing import Any

from dash import html

from twolane.dashboard import panels
from twolane.dashboard.pages.parts import attributes, button, control, fold, panel
from twolane.dashboard.presets import PRESETS


def sidebar(base: str) -> Any:
    """Presets, sliders and the folded settings; on a lesson's page, its text comes first."""
    options = [html.Option(name, value=name) for name in PRESETS]
    presets = html.Select([*options, html.Option("Your own", value="", disabled=True)], id="preset")
    sliders = [
        *(panel(name, control(name, "slider")) for name in panels.ENDS),
        panel("presets", html.Label("Preset", htmlFor="preset"), presets, className="presets"),
        *(panel(name, control(name, "slider")) for name in (*panels.RATES, *panels.SCALES)),
    ]
    more = fold(
        "More settings",
        panel("ring", control("sites", "field"), control("effort", "select")),
        panel("open", control("length", "field")),
        control("seed", "field"),
        html.H3("Break the assumptions"),
        panel("ring", control("update", "select")),
        html.Div(id="free-u21", className="check"),
    )
    welcome = [
        "The road is a row of sites. Vehicles hop to the next site by chance, and the sliders set "
        "the chances. New here? ",
        html.A("Try the lessons", href=f"{base}lessons"),
        ".",
    ]
    return html.Div(
        [
            panel("lesson", id="lesson", tag=html.Article, className="card lesson"),
            panel(
                " ".join(panels.LESSON_SLIDERS),
                *sliders,
                panel("more", more),
                panel("defaults", button("Restore defaults", "restore", className="quiet")),
                tag=html.Section,
                className="card sliders",
                **attributes(aria_label="Parameters"),
            ),
            panel("welcome", *welcome, tag=html.P, className="welcome"),
        ],
        className="sidebar",
    )
