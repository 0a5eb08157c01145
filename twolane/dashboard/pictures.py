"""Small pictures of the moves, drawn from the table that the simulation uses."""

from urllib.parse import quote

from dash import html

from twolane.model import DRIVING, MOVES, PASSING, STATES, Move

# An image cannot read the style sheet; these are its colours on asphalt, the same in both themes.
_ASPHALT, _LANE_COLOURS = "#39414d", {DRIVING: "#56b4e9", PASSING: "#f5b13d"}
_LANE_Y = {DRIVING: 30, PASSING: 10}
_EXAMPLES = {
    "u10": "de ed", "u11": "dd ef", "u20": "fe pd", "u21": "fd df", "delta": "pe ed",
    "gamma": "fe dp",
}  # fmt: skip
_IN_WORDS = {
    "e": "an empty site",
    "d": "a vehicle on the driving lane",
    "p": "a vehicle on the passing lane",
    "f": "a pair",
}


def of_parameter(name: str) -> html.Img | None:
    """A typical move for a parameter, to stand beside its slider, if it has one."""
    if name not in _EXAMPLES:
        return None
    move = next(move for move in MOVES if f"{move.before} {move.after}" == _EXAMPLES[name])
    return html.Img(src=_image(move.before, move), alt="", className="move-picture")


def before(move: Move) -> html.Img:
    """Two sites, with an arrow for the hop."""
    return html.Img(src=_image(move.before, move), alt=_in_words(move.before))


def after(move: Move) -> html.Img:
    """The same two sites afterwards."""
    return html.Img(src=_image(move.after), alt=_in_words(move.after))


def _in_words(sites: str) -> str:
    return f"{_IN_WORDS[sites[0]]}, then {_IN_WORDS[sites[1]]}"


def _image(sites: str, move: Move | None = None) -> str:
    shapes = [
        f'<rect width="72" height="40" rx="5" fill="{_ASPHALT}"/>',
        '<path d="M3 20h66" stroke="#fff" stroke-opacity=".5" stroke-dasharray="5 4"/>',
    ]
    for site, state in enumerate(sites):
        for lane in (DRIVING, PASSING):
            if STATES.index(state) >> lane & 1:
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
