"""The list of lessons, and one lesson's text."""

from typing import Any

from dash import dcc, html

from twolane.dashboard.lessons import Lesson
from twolane.dashboard.pages.parts import attributes


def _link(lesson: Lesson, base: str, children: Any, **props: Any) -> html.A:
    return html.A(children, href=f"{base}lessons/{lesson.slug}", **props)


def index(lessons: list[Lesson], problems: list[str], base: str) -> list[Any]:
    """A card for each lesson."""
    cards = [
        html.Li(_link(lesson, base, [html.H3(lesson.title), html.P(lesson.summary)]))
        for lesson in lessons
    ]
    return [
        html.H2("Lessons"),
        html.P("Each takes about five minutes: predict, set up the road, watch, and read why."),
        *(html.P(f"A lesson was left out. {text}", className="problem") for text in problems),
        html.Ol(cards, className="lesson-list"),
    ]


def text(lessons: list[Lesson], number: int, base: str) -> list[Any]:
    """Predict, set up, watch, and a folded why. Keys make React start each lesson afresh."""
    lesson = lessons[number]
    predict, watch, why = (dcc.Markdown(section) for section in lesson.sections.values())
    onward = [html.A("All lessons", href=f"{base}lessons")]
    if number + 1 < len(lessons):
        onward.append(_link(lessons[number + 1], base, f"Next: {lessons[number + 1].title}"))
    set_up = html.Button(
        "Set up the experiment", className="primary", **attributes(data_set_up=lesson.settings)
    )
    parts = [
        html.P(f"Lesson {number + 1} of {len(lessons)}", className="eyebrow"),
        html.H2(lesson.title),
        html.H3("Predict"),
        predict,
        set_up,
        html.Div(
            [html.H3("Watch"), watch, html.Details([html.Summary("Why?"), why], className="why")],
            className="after-set-up",
        ),
        html.Nav(onward, **attributes(aria_label="Lessons")),
    ]
    return [html.Div(parts, key=lesson.slug)]
