"""A button for each setting that is folded away and off its default, which puts it back."""

from typing import Any

from dash import html

from twolane.dashboard.components import attributes, changes
from twolane.dashboard.declarations import Request, View
from twolane.dashboard.errors import checking_input
from twolane.dashboard.settings import DEFAULTS, SPECS, in_words
from twolane.plotting.figures import Json

_ASSUMPTIONS = ("u21", *(name for name, spec in SPECS.items() if spec.place == "assumptions"))
_FOLDED = (*_ASSUMPTIONS, *(name for name, spec in SPECS.items() if spec.place == "more"))


def _texts(request: Request) -> Json:
    is_free = request.settings.u21 is not None
    return {"notices": _buttons(request), "free-u21.aria-pressed": str(is_free).lower()}


def _buttons(request: Request) -> list[Any]:
    with checking_input():
        page = request.stores["page-info"]
        subjects = set(page["subjects"])
        # A lesson chooses its own ring and effort, and says so in its text.
        names = _ASSUMPTIONS if page["steps"] is not None else _FOLDED
    buttons = []
    for name in names:
        default = getattr(DEFAULTS, name)
        if getattr(request.settings, name) == default or not subjects & set(SPECS[name].subjects):
            continue
        words = "u(2,1) is set freely" if name == "u21" else in_words(name, request.settings)
        buttons.append(
            html.Button(
                [words, html.Span("Undo", className="undo")], type="button",
                className="chip warning" if name in _ASSUMPTIONS else "chip",
                title=f"Go back to the default. {in_words(name, DEFAULTS)}",
                **attributes(data_notice=name), **changes({name: default}),
            )
        )  # fmt: skip
    return buttons


VIEW = View(
    "notices",
    _texts,
    texts=lambda texts: texts,
    ignores=tuple(name for name in SPECS if name not in _FOLDED),
    stores=("page-info",),
)
