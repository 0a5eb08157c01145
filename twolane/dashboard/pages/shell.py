"""The frame around every page, the list of pages, and what the browser is told at the start."""

from dataclasses import asdict
from typing import Any

from dash import dcc, html

from twolane.dashboard import links, panels, settings
from twolane.dashboard.figures import Json
from twolane.dashboard.lessons import Lesson
from twolane.dashboard.pages import explore, lessons, model, open_road, real_data, road, sidebar
from twolane.dashboard.pages.parts import attributes, button, fold, notes, panel
from twolane.dashboard.presets import PRESET_SETTINGS, PRESETS
from twolane.dashboard.views.live_road import MAX_LIGHT_CHANGES
from twolane.model import MOVES
from twolane.observations.containers import MAX_BYTES
from twolane.simulation.live import MAX_STRETCH

_MENU = {
    "": "Explore", "lessons": "Lessons", "open-road": "Open road", "data": "Real data",
    "model": "The model",
}  # fmt: skip


def pages(all_lessons: list[Lesson], problems: list[str], base: str) -> dict[str, Json]:
    """For each path: its title, its panels, and any text that is mounted only when it is opened."""
    sliders = (*panels.RATES, "presets", "defaults")
    ring = (*panels.RING_PLOTS, "spacetime")
    shown: dict[str, Json] = {
        "": {
            "panels": panels.with_families(ring, *sliders, "more", "ring-tools", "map", "welcome"),
            "embeddedPanels": panels.with_families(ring[:3], *panels.RATES),
        },
        "lessons": {"panels": ["article"], "article": lessons.index(all_lessons, problems, base)},
        "open-road": {
            "panels": panels.with_families(panels.OPEN_PLOTS, *sliders, *panels.ENDS, "more")
        },
        "data": {
            "panels": panels.with_families(panels.DATA_PLOTS, *sliders, *panels.SCALES, "files")
        },
        "model": {"panels": [*sliders, "model", "article"], "article": model.formulas()},
    }
    for path, page in shown.items():
        page["title"] = _MENU[path]
    for number, lesson in enumerate(all_lessons):
        shown[f"lessons/{lesson.slug}"] = {
            "title": lesson.title,
            "panels": panels.with_families(lesson.show, *lesson.sliders, "lesson"),
            "lesson": lessons.text(all_lessons, number, base),
        }
    return shown


def layout(shown: dict[str, Json], base: str, plotly_url: str) -> html.Div:
    """Every panel of every page, all hidden until the browser has read the URL."""
    stage = [
        *road.road(),
        open_road.verdict(),
        real_data.source(base),
        _plot_bar(),
        panel(" ".join(panels.RING_PLOTS), notes("ring-caveats")),
        html.Div([*explore.plots(), *open_road.plots(), *real_data.plots()], id="plots"),
        *explore.footnotes(),
        real_data.fit_report(),
        model.moves(),
        panel("article", id="article", tag=html.Article, className="card prose"),
    ]
    main = [
        html.H1("twolane", id="page-title", className="visually-hidden", tabIndex="-1"),
        sidebar.sidebar(base),
        html.Div(stage, className="stage"),
    ]
    page = html.Div(
        [
            _header(base),
            html.Div(id="messages", role="alert"),
            html.P(id="connection", role="status"),
            html.Main(main),
            dcc.Store(id="config", data=_config(shown, base, plotly_url)),
        ]
    )
    # Dash would count clicks on anything with an id, and render it again for each.
    for component in page._traverse():
        if "disable_n_clicks" in getattr(component, "available_properties", ()):
            component.disable_n_clicks = True
    return page


def _header(base: str) -> html.Header:
    menu = [html.A(title, href=base + path) for path, title in _MENU.items()]
    icon = html.Img(src=f"{base}assets/icon.svg", alt="")
    return html.Header(
        [
            html.A([icon, "twolane"], href=base, className="brand"),
            html.Nav(menu, id="menu", **attributes(aria_label="Pages")),
            html.A("Open the full page", id="full-page", target="_blank"),
            button("Copy link", "copy-link"),
            html.Span(id="copied", className="visually-hidden", role="status"),
        ]
    )


def _plot_bar() -> Any:
    downloads = fold(
        "Download",
        button("Plotted numbers (CSV)", "save-csv"),
        panel("ring", button("Simulation table (CSV)", "save-table")),
        html.Label("Picture of", htmlFor="save-which"),
        html.Select(id="save-which"),
        html.Div([button("PNG", "save-png"), button("SVG", "save-svg")], className="group"),
        className="menu",
        id="downloads",
    )
    progress = html.Progress(id="progress", hidden=True, **attributes(aria_label="Computing"))
    return panel(
        " ".join(name for name in panels.PLOT_FAMILIES if name != "spacetime"),
        *explore.tools(),
        html.Ul(id="legend", **attributes(aria_label="Legend")),
        progress,
        downloads,
        className="plot-bar",
    )


def _config(shown: dict[str, Json], base: str, plotly_url: str) -> Json:
    presets = {name: links.to_json(links.parse_strictly(query)) for name, query in PRESETS.items()}
    return {
        "base": base,
        "plotly": plotly_url,
        "pages": shown,
        "feeds": panels.FEEDS,
        "specs": {name: asdict(spec) for name, spec in settings.SPECS.items()},
        "symbols": settings.SYMBOLS,
        "defaults": links.to_json(settings.DEFAULTS),
        "alwaysInLink": settings.ALWAYS_IN_LINK,
        "pinned": settings.PINNED,
        "presets": {
            name: {key: values[key] for key in PRESET_SETTINGS} for name, values in presets.items()
        },
        "moves": [
            {"leaves": m.leaves, "enters": m.enters, "formula": m.formula, "meaning": m.meaning}
            for m in MOVES
        ],
        "limits": {
            "pins": settings.MAX_PINS,
            "stretch": MAX_STRETCH,
            "lights": MAX_LIGHT_CHANGES,
            "fileBytes": MAX_BYTES,
        },
    }
