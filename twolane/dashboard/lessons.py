"""Lessons: Markdown files with their settings. docs/teaching.md describes the format."""

import html
import os
import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qsl

from twolane import checks
from twolane.dashboard import catalogue, links
from twolane.dashboard.settings import SLIDERS, Settings
from twolane.plotting.figures import Json

BUILT_IN = Path(__file__).parent.parent / "lessons"
FOLDER_VARIABLE = "TWOLANE_LESSONS"
SECTIONS = ("Predict", "Watch", "Why")
_FILE = re.compile(r"\s*\+\+\+[ \t]*\n(.*?)\n\+\+\+[ \t]*\n(.*)", re.DOTALL)
_BUTTON = re.compile(r"\]\(\?([^)]*)\)")
_ANY_QUERY = re.compile(r"\?([^\s)>]+)")  # also in <brackets>, or in a link's definition


@dataclass(frozen=True)
class Lesson:
    """One lesson. `settings` is a URL query; `show` and `sliders` name what stands beside it."""

    slug: str
    title: str
    summary: str
    settings: str
    show: tuple[str, ...]
    sliders: tuple[str, ...]
    sections: dict[str, str]


def load_all() -> tuple[list[Lesson], list[str]]:
    """The built-in lessons, then a teacher's, and a message for each file that is not usable."""
    folders = [BUILT_IN, *map(Path, filter(None, [os.environ.get(FOLDER_VARIABLE)]))]
    lessons: dict[str, Lesson] = {}
    problems = ["The folder of extra lessons does not exist." for f in folders if not f.is_dir()]
    for path in (path for folder in folders for path in sorted(folder.glob("*.md"))):
        try:
            lesson = load(path)
            lessons[lesson.slug] = lesson
        except (ValueError, OSError) as error:
            problems.append(f"{path.name}: {getattr(error, 'strerror', None) or error}")
    return list(lessons.values()), problems


def load(path: Path) -> Lesson:
    """Read and check one file."""
    try:
        parts = _FILE.fullmatch(path.read_text(encoding="utf-8-sig"))
    except UnicodeDecodeError:
        raise ValueError("the file must be saved as UTF-8") from None
    if not parts:
        raise ValueError("the file must begin with its settings between two lines of +++")
    head, body = tomllib.loads(parts[1]), parts[2]
    for key in head:
        checks.choice("a key", key, ("title", "summary", "settings", "show", "sliders"))
    title, summary, settings = (head.get(key, "") for key in ("title", "summary", "settings"))
    if not title or not all(isinstance(text, str) for text in (title, summary, settings)):
        raise ValueError("it needs a title; title, summary and settings are text in quotes")
    base = dict(parse_qsl(settings.lstrip("?"), keep_blank_values=True))
    for button in ["", *_BUTTON.findall(body)]:
        links.parse_strictly(base | dict(parse_qsl(button, keep_blank_values=True)))
    _, *pieces = re.split(rf"^##\s+({'|'.join(SECTIONS)})\s*$", body, flags=re.MULTILINE)
    if tuple(pieces[0::2]) != SECTIONS:
        raise ValueError("it needs the headings ## Predict, ## Watch and ## Why, in that order")
    return Lesson(
        slug=re.sub(r"[^a-z0-9]+", "-", re.sub(r"^\d+-", "", path.stem.lower())),
        title=title,
        summary=summary,
        settings=settings.lstrip("?"),
        show=_names("show", head.get("show", ["flow"]), catalogue.LESSON_PLOTS),
        sliders=_names("sliders", head.get("sliders", []), SLIDERS),
        sections=dict(zip(SECTIONS, map(str.strip, pieces[1::2]), strict=True)),
    )


def steps(lesson: Lesson) -> dict[str, Json]:
    """For each "name=value" in a lesson's links, the setting that it stands for."""
    found = {}
    for query in _ANY_QUERY.findall(html.unescape(" ".join(lesson.sections.values()))):
        for name, text in parse_qsl(query, keep_blank_values=True):
            with suppress(ValueError, KeyError):  # not a link, or not a setting of ours
                found[f"{name}={text}"] = {name: links.json_value(name, text)}
    return found


def _names(key: str, names: object, known: tuple[str, ...]) -> tuple[str, ...]:
    if not isinstance(names, list):
        raise ValueError(f'{key} must be a list, such as ["{known[0]}"]')
    return tuple(checks.choice(f"each of {key}", name, known) for name in names)


def settings_in_order(lesson: Lesson) -> list[Settings]:
    """The page's settings after the set-up, and then after each button under "Watch"."""
    query: dict[str, str] = {}
    stages = []
    for change in [lesson.settings.lstrip("?"), *_BUTTON.findall(lesson.sections["Watch"])]:
        query |= parse_qsl(change, keep_blank_values=True)
        stages.append(links.parse(query)[0])
    return stages
