"""The live road's next hops, and the waves predicted for what has been done to it."""

from functools import lru_cache
from typing import Any

from twolane import checks, exact, phases, waves
from twolane.dashboard.errors import checking_input
from twolane.dashboard.figures import Json
from twolane.dashboard.settings import Settings
from twolane.dashboard.views.ring_text import can_freeze
from twolane.model import MOVES, Model
from twolane.simulation import live, open_ends

MAX_LIGHT_CHANGES = 12
_FAN_LINES = 10  # drawn across the whole range of densities
_LAPS_PREDICTED = 20


def stretch(settings: Settings, body: Json) -> Json:
    """Continue the road in `body`, or start one if it has none."""
    model, is_open = settings.model, body.get("open") is True
    ends = (settings.upstream, settings.downstream)
    length = settings.length if is_open else settings.sites
    with checking_input():
        first = checks.whole("first", body.get("first"), 0, live.MAX_UPDATE)
        updates = checks.whole("updates", body.get("updates"), 1, live.MAX_STRETCH)
        letters = body.get("road")
        road = None if letters is None else live.decode(letters, length)
    if road is None and is_open:
        road = _settled_road(model, settings.length, ends, settings.seed).copy()
    elif road is None:
        road = live.starting_road(settings.start, settings.sites, settings.vehicles, settings.seed)
    options: dict[str, Any] = {"ends": ends}
    if not is_open:
        road = live.with_vehicles(road, settings.vehicles, settings.seed, first)
        options = {"parallel": settings.update == "parallel", "light": settings.light}
    played = live.play(model, road, seed=settings.seed, first=first, updates=updates, **options)
    times, sites, moves = played.hops.T
    density = settings.vehicles / settings.sites
    return {
        "end": played.end,
        "before": live.encode(road),
        "after": live.encode(played.road),
        "times": (times - first).tolist(),
        "sites": sites.tolist(),
        "moves": moves.tolist(),
        "chances": [move.probability(model) for move in MOVES],
        "density": exact.calibrated_density(density) if settings.axis == "calibrated" else density,
        "exactFlow": _long_road_flow(model, ends) if is_open else _exact_flow(settings),
    }


# Each takes longer than a stretch, and a class asks for the same ones.
_settled_road = lru_cache(maxsize=200)(open_ends.settled_road)


@lru_cache(maxsize=200)
def _long_road_flow(model: Model, ends: tuple[float, float]) -> float | None:
    if not model.solvable or can_freeze(model):
        return None
    return float(phases.predict(model, *ends).flow)


def _exact_flow(settings: Settings) -> float | None:
    if not settings.solvable or can_freeze(settings.model) or settings.light is not None:
        return None
    return exact.ring_flow(settings.model, settings.sites, settings.vehicles)


def predicted_waves(settings: Settings, body: Json) -> Json:
    """Lines for the space–time diagram, in sweeps since the history in `body` began.

    `queue` says whether it began with the standing queue or with even traffic, and `lights` lists
    [sweep, site] for each change of the light, with no site for green.
    """
    with checking_input():
        lights = _lights(body.get("lights"), settings.sites)
    if not settings.solvable:
        return {"lines": []}
    head = live.queue_head(settings.sites) + 1 if body.get("queue") is True else None
    ring = waves.Ring(settings.model, settings.sites, settings.vehicles / settings.sites, head)
    time = 0.0
    for time, site in lights:
        ring.run_until(time)
        ring.set_light(None if site is None else site + 1)
    horizon = time + _LAPS_PREDICTED * settings.sites
    ring.run_until(horizon)
    lines = [
        [front.start, min(front.end, horizon), front.position, front.speed, front.is_shock]
        for front in ring.fronts
        if front.end > front.start and not front.is_light and (front.is_shock or _is_drawn(front))
    ]
    return {"lines": lines}


def _lights(changes: Any, sites: int) -> list[tuple[float, int | None]]:
    if not isinstance(changes, list) or len(changes) > MAX_LIGHT_CHANGES:
        raise ValueError(f"lights must be a list of at most {MAX_LIGHT_CHANGES} changes")
    lights, time = [], 0.0
    for change in changes:
        if not isinstance(change, list) or len(change) != 2:
            raise ValueError("each change of the light must be [sweep, site]")
        time, site = checks.number("a light's sweep", change[0], time, 1e9), change[1]
        lights.append((time, None if site is None else checks.whole("light", site, 0, sites)))
    return lights


def _is_drawn(fan_line: waves.Front) -> bool:
    level = round(min(fan_line.behind, fan_line.ahead) * waves.GRID_STEPS / 2)
    return level % (waves.GRID_STEPS // _FAN_LINES) == 0 or level == waves.GRID_STEPS - 1
