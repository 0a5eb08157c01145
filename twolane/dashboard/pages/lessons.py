"""The list of lessons, and a page for each."""

from dataclasses import replace
from typing import Any

from dash import dcc, html

from twolane.dashboard import catalogue, links
from twolane.dashboard.components import attributes, button, changes
from twolane.dashboard.declarations import Page
from twolane.dashboard.lessons import Lesson, steps


def pages(lessons: list[Lesson], problems: list[str], base: str) -> list[Page]:
    """The list, and then the lessons in order."""
    cards = [
        html.Li(_link(lesson, base, [html.H3(lesson.title), html.P(lesson.summary)]))
        for lesson in lessons
    ]
    index = [
        html.H2("Lessons"),
        html.P("Each takes about five minutes: predict, set up the road, watch, and read why."),
        *(html.P(f"A lesson was left out. {text}", className="problem") for text in problems),
        html.Ol(cards, className="lesson-list"),
    ]
    return [
        Page("lessons", "Lessons", above=[html.Article(index, className="card prose")]),
        *(
            replace(
                catalogue.page_with(lesson.show, base),
                path=f"lessons/{lesson.slug}",
                title=lesson.title,
                lesson=_text(lessons, number, base),
                sliders=lesson.sliders,
                steps=steps(lesson),
            )
            for number, lesson in enumerate(lessons)
        ),
    ]


def _link(lesson: Lesson, base: str, children: Any) -> html.A:
    return html.A(children, href=f"{base}lessons/{lesson.slug}")


def _text(lessons: list[Lesson], number: int, base: str) -> html.Article:
    """Predict, set up, watch, and a folded why."""
    lesson = lessons[number]
    predict, watch, why = (dcc.Markdown(section) for section in lesson.sections.values())
    onward = [html.A("All lessons", href=f"{base}lessons")]
    if number + 1 < len(lessons):
        onward.append(_link(lessons[number + 1], base, f"Next: {lessons[number + 1].title}"))
    settings = links.to_json(links.parse_strictly(lesson.settings)) | {"done": "setup"}
    del settings["embed"]
    set_up = changes(settings, jump=True, fresh=True)
    words = [
        html.Span("Set up the experiment", className="first"),
        html.Span("Set up again", className="again"),
    ]
    parts = [
        html.P(f"Lesson {number + 1} of {len(lessons)}", className="eyebrow"),
        html.H2(lesson.title),
        html.H3("Predict"),
        predict,
        button(words, "set-up", className="primary", **set_up),
        html.Div(
            [html.H3("Watch"), watch, html.Details([html.Summary("Why?"), why], id="why")],
            id="watch",
        ),
        html.Nav(onward, **attributes(aria_label="Lessons")),
    ]
    return html.Article(parts, id="lesson", className="card lesson")
