"""Small pictures of the moves, drawn from the table that the simulation uses."""

from urllib.parse import quote

from dash import html

from twolane.model import Model
from twolane.rules import Move, Site

# An image cannot read the style sheet; these are its colours on asphalt, the same in both themes.
_ASPHALT, _LANE_COLOURS = "#39414d", ("#56b4e9", "#f5b13d")
_LANE_Y = (30, 10)
_EXAMPLES = {  # by the formula of a move: the first that has it is shown
    "u10": "u(1,0)", "u11": "u(1,1)", "u20": "(1−γ) u(2,0)", "u21": "u(2,1)", "delta": "δ u(1,0)",
    "gamma": "γ u(2,0)",
}  # fmt: skip
_IN_WORDS: dict[Site, str] = {
    (0, 0): "an empty site",
    (1, 0): "a vehicle on the driving lane",
    (0, 1): "a vehicle on the passing lane",
    (1, 1): "a pair",
}


def of_parameter(name: str) -> html.Img | None:
    """A typical move for a parameter, to stand beside its slider, if it has one."""
    if name not in _EXAMPLES:
        return None
    move = next(move for move in Model().rules.moves if move.formula == _EXAMPLES[name])
    return html.Img(src=_image((move.here, move.ahead), move), alt="", className="move-picture")


def before(move: Move) -> html.Img:
    """Two sites, with an arrow for the hop."""
    return html.Img(
        src=_image((move.here, move.ahead), move), alt=_in_words((move.here, move.ahead))
    )


def after(move: Move) -> html.Img:
    """The same two sites afterwards."""
    return html.Img(src=_image(move.after), alt=_in_words(move.after))


def _in_words(sites: tuple[Site, Site]) -> str:
    return f"{_IN_WORDS[sites[0]]}, then {_IN_WORDS[sites[1]]}"


def _image(sites: tuple[Site, Site], move: Move | None = None) -> str:
    shapes = [
        f'<rect width="72" height="40" rx="5" fill="{_ASPHALT}"/>',
        '<path d="M3 20h66" stroke="#fff" stroke-opacity=".5" stroke-dasharray="5 4"/>',
    ]
    for site, cells in enumerate(sites):
        for lane, is_taken in enumerate(cells):
            if is_taken:
                x, y = 5 + 38 * site, _LANE_Y[lane] - 6
                shapes += [
                    f'<rect x="{x}" y="{y}" width="23" height="12" rx="4" '
                    f'fill="{_LANE_COLOURS[lane]}"/>',
                    f'<rect x="{x + 14}" y="{y + 2}" width="4" height="8" rx="1.5" '
                    f'fill="{_ASPHALT}"/>',
                ]
    if move is not None:
        start, end = _LANE_Y[move.leaves], _LANE_Y[move.enters]
        shapes.append(
            f'<path d="M30 {start}C40 {start} 34 {end} 46 {end}H60m-6 -5l6 5l-6 5" fill="none" '
            'stroke="#fff" stroke-width="2.4" stroke-linecap="round" stroke-linejoin="round"/>'
        )
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 72 40">{"".join(shapes)}</svg>'
    return "data:image/svg+xml," + quote(svg, safe=" =/:")
