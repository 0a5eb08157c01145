"""What a table's headings mean: the role of each column, its unit, and its lane."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache

from twolane.observations.choices import Account, ReadError, fold, listed, plain
from twolane.observations.containers import Row

# Headings without case, spaces or punctuation; the earlier of two in one file wins.
_NAMES = {
    "time": "startmeetperiode timestamp datetime starttime intervalstart periodstart start time "
    "localtime timeperiod tijd tijdstip zeit uhrzeit hour",
    "date": "date localdate day datum",
    "site": "naammeetlocatiemst idmeetlocatie site siteid sitename station stationid location "
    "locationid meetlocatie locatie",
    "lane": "rijstrookrijbaan lane laneid lanename lanenumber laneno rijstrook fahrstreifen",
    "direction": "direction rijrichting carriageway",
    "category": "voertuigcategorie",
    "lane_count": "totaalaantalrijstroken",
    "flow_error": "dataerrorintensiteit",
    "speed_error": "dataerrorsnelheid",
}
_NDW = {"gemintensiteit": ("flow", "veh/h"), "gemsnelheid": ("speed", "km/h")}
_COUNT_WORDS = {"count", "counts", "volume"}
_QUANTITY_WORDS = {
    "flow": {"flow", "flows", "flowrate", "intensity", "intensiteit", "q", *_COUNT_WORDS},
    "speed": {"speed", "speeds", "velocity", "snelheid", "geschwindigkeit", "v"},
}
_FILLER = {"mean", "avg", "average", "total", "all", "rate", "traffic", "vehicle", "vehicles", "in"}
_VEHICLES = r"(?:veh(?:icle)?s?|vtg|mvt|kfz|cars?)"
_PER = r"\s*(?:/|per|p|\s)\s*"
_UNITS = (
    ("km/h", rf"km{_PER}?(?:hour|hr?|u)|kph|kilomet\w+ per hour"),
    ("mph", rf"mph|mi(?:les?)?{_PER}(?:hour|hr?)"),
    ("m/s", rf"m{_PER}s"),
    ("minutes", rf"(?:{_VEHICLES}{_PER}?|(?:/|per)\s*)(\d{{1,4}})?[ -]*min(?:ute)?s?"),
    ("minutes", r"(\d{1,4})[ -]*min(?:ute)?s?"),
    ("seconds", rf"(?:{_VEHICLES}{_PER}?|(?:/|per)\s*)(\d{{1,4}})?[ -]*s(?:ec(?:ond)?s?)?"),
    ("veh/h", rf"(?:{_VEHICLES}{_PER}?|(?:/|per)\s*)(?:hour|hr?|u|uur)|vph(?:pl)?|hourly"),
    ("count", rf"(?:{_VEHICLES}{_PER}|per\s)(?:interval|period)|(?<=[(\[]){_VEHICLES}(?=[)\]])"),
)


@dataclass(frozen=True)
class Measure:
    """A flow or speed heading. `unit` is None if unstated, and "?" if stated but unknown."""

    quantity: str | None
    lane: str
    unit: str | None
    per_seconds: int | None = None  # for a count over a stated time


@dataclass
class Layout:
    """Where things are. `lanes` maps a lane to its flow and speed columns; "" means by `lane`."""

    header_row: int
    headings: list[str]
    roles: dict[str, int] = field(default_factory=dict)
    lanes: dict[str, tuple[int, int]] = field(default_factory=dict)

    @property
    def complete(self) -> bool:
        """Whether there is enough to read."""
        return "time" in self.roles and bool(self.lanes)


@lru_cache(maxsize=2000)
def measure(heading: str) -> Measure:
    """Read a heading such as "Lane 1 Flow (Veh/5 Minutes)" or "speed_passing_mph"."""
    if _key(heading) in _NDW:
        name, stated = _NDW[_key(heading)]
        return Measure(name, "", stated)
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", heading)
    unit, per_seconds = None, None
    for name, pattern in _UNITS:
        if found := re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", text, re.IGNORECASE):
            unit, text = name, text.replace(found[0], " ")
            if name in ("minutes", "seconds"):
                unit, per_seconds = "count", int(found[1] or 1) * (60 if name == "minutes" else 1)
            break
    foreign = r"[(\[][^)\]]*(?:/|\bper\b|knot)[^)\]]*[)\]]"
    if unit is None and re.search(foreign, text, re.IGNORECASE):
        unit = "?"
    words = re.findall(r"[^\W\d]+|\d+", re.sub(foreign, " ", text, flags=re.IGNORECASE))
    folded = {word.casefold() for word in words}
    quantities = [name for name, known in _QUANTITY_WORDS.items() if folded & known]
    if not quantities:
        return Measure(None, "", unit, per_seconds)
    if unit is None and folded & _COUNT_WORDS:
        unit = "count"
    other = _QUANTITY_WORDS[quantities[-1]] | _FILLER
    lane = " ".join(word for word in words if word.casefold() not in other)
    return Measure(quantities[-1], lane, unit, per_seconds)


def score(rows: list[Row]) -> int:
    """How many kinds of column the best row names."""
    return max((_kinds(_headings(row)) for row in rows), default=0)


def find_layout(rows: list[Row], chosen: dict[str, str], account: Account) -> Layout:
    """Find the headings among a file's first rows, and give each needed column its role."""
    header_row = _header_row(rows)
    headings = _headings(rows[header_row])
    following = _headings(rows[header_row + 1]) if header_row + 1 < len(rows) else []
    if any(measure(cell).unit for cell in following) and not re.search(r"\d:", "".join(following)):
        header_row += 1  # a row of units
        for index, cell in enumerate(following[: len(headings)]):
            headings[index] += f" ({cell.strip('()[]')})" if measure(cell).unit else ""
    layout = Layout(header_row, _distinct(headings), _roles(headings))
    account.headings = layout.headings
    picked = {role: _find(name, layout.headings) for role, name in chosen.items()}
    layout.lanes = _lanes(layout, picked)
    layout.roles |= {role: index for role, index in picked.items() if index is not None}
    for role in (role for role, index in picked.items() if index is None):
        layout.roles.pop(role, None)
    if "time" not in layout.roles and "date" in layout.roles:
        layout.roles["time"] = layout.roles.pop("date")
    account.columns = {role: layout.headings[index] for role, index in layout.roles.items()}
    for suffix, columns in zip(("", "2"), layout.lanes.values(), strict=False):
        for quantity, index in zip(("flow", "speed"), columns, strict=True):
            account.columns[quantity + suffix] = layout.headings[index]
    if not layout.complete:
        lacking = "a time" if layout.lanes else "each lane's flow and speed"
        raise ReadError(
            f"No columns were recognised for {lacking}. The headings are "
            f"{listed(layout.headings, 12)}. A table needs time, lane, flow and speed, or a time "
            "and a flow and a speed for each lane.",
            needs="columns",
        )
    return layout


def _key(heading: str) -> str:
    return re.sub(r"[(\[].*?[)\]]|[\W_]", "", heading.casefold())


def _headings(row: Row) -> list[str]:
    return [plain(cell)[:200] for cell in row]


def _distinct(headings: list[str]) -> list[str]:
    counts = Counter(map(fold, headings))
    return [
        heading if heading and counts[fold(heading)] == 1 else f"{heading} #{number}".strip()
        for number, heading in enumerate(headings, start=1)
    ]


def _roles(headings: list[str]) -> dict[str, int]:
    keys = [_key(heading) for heading in headings]
    roles = {}
    for role, names in _NAMES.items():
        if found := next((name for name in names.split() if name in keys), None):
            roles[role] = keys.index(found)
    for index, key in enumerate(keys):
        if re.fullmatch(r"\d+min(ute)?s?", key):  # as PeMS heads its times
            roles.setdefault("time", index)
    return roles


def _kinds(headings: list[str]) -> int:
    return len({*_roles(headings), *(measure(heading).quantity for heading in headings)} - {None})


def _header_row(rows: list[Row]) -> int:
    headings = [_headings(row) for row in rows]
    widths = [sum(map(bool, row)) for row in headings]
    if not any(widths):
        raise ReadError("The file is empty.")
    kinds = [_kinds(row) for row in headings]
    if max(kinds) >= 3:
        return kinds.index(max(kinds))
    usual = Counter(width for width in widths if width).most_common(1)[0][0]
    first = next(index for index, width in enumerate(widths) if width >= usual)
    if sum(cell[:1].isdigit() for cell in headings[first]) > usual / 2:
        raise ReadError(
            f"Row {first + 1} starts the data, but there are no headings above it. "
            "Add a row such as: time, lane, flow, speed."
        )
    return first


def _find(name: str, headings: list[str]) -> int | None:
    """The column that the user named; an empty name means none."""
    if not name:
        return None
    if fold(name) not in map(fold, headings):
        message = f"There is no column {listed([name])}. The headings are {listed(headings, 12)}."
        raise ReadError(message, needs="columns")
    return [fold(heading) for heading in headings].index(fold(name))


def _lanes(layout: Layout, picked: dict[str, int | None]) -> dict[str, tuple[int, int]]:
    found: dict[str, dict[str, list[int]]] = {"flow": {}, "speed": {}}
    names: dict[str, str] = {}
    for index, heading in enumerate(layout.headings):
        meaning = measure(re.sub(r" #\d+$", "", heading))
        if meaning.quantity and index not in layout.roles.values():
            key = re.sub(r"\s|lane", "", fold(meaning.lane))
            found[meaning.quantity].setdefault(key, []).append(index)
            names.setdefault(key, meaning.lane)

    def column(role: str, lane: str | None) -> int | None:
        candidates = found[role.rstrip("2")].get(lane, []) if lane is not None else []
        if role in picked or not candidates:
            return picked.get(role)
        if len(candidates) > 1:
            both = listed([layout.headings[index] for index in candidates])
            raise ReadError(f"More than one column could be the {role}: {both}.", needs="columns")
        return candidates[0]

    if picked.get("lane", layout.roles.get("lane")) is not None:
        flow, speed = column("flow", ""), column("speed", "")
        return {} if flow is None or speed is None else {"": (flow, speed)}
    keys: list[str | None] = [key for key in found["flow"] if key and key in found["speed"]]
    numbered = [names[key] for key in found["flow"] if key.isdigit() or key in keys]
    if len(numbered) > 2 and not {"flow", "flow2"} <= picked.keys():
        raise too_many_lanes(len(numbered), numbered)
    lanes = {}
    for suffix, lane in zip(("", "2"), [*keys, None, None], strict=False):
        flow, speed = column("flow" + suffix, lane), column("speed" + suffix, lane)
        if flow is None or speed is None:
            return {}
        lanes[measure(layout.headings[flow]).lane or layout.headings[flow]] = (flow, speed)
    return lanes if len(lanes) == 2 else {}


def too_many_lanes(count: int, names: list[str]) -> ReadError:
    """The refusal of a road that is too wide."""
    in_words = {3: "three", 4: "four"}.get(count, count)
    return ReadError(
        f"This road has {in_words} lanes ({listed(names)}), and the model is for two. "
        "Leaving one out would misstate the other two."
    )
