// The road's recent past, cut to the space–time diagram. Its time is in sweeps from now.

const SHOWN_SECONDS = 20; // of playback, so that a jam is as tall at any speed
const [FEWEST_SWEEPS, MOST_SWEEPS] = [30, 600];
const MOST_ROWS = 200;
const FUTURE = 0.2; // of the past, where predicted waves run on ahead of the traffic

export class History {
  #rows = [];
  #lanes = 0;

  record(sweep, { cells, sites, lanes }, followed, light) {
    if (sweep === 0) [this.#rows, this.#lanes] = [[], lanes];
    const taken = Uint8Array.from(cells, (vehicle) => (vehicle ? 1 : 0));
    this.#rows.push({ sweep, taken, light, followed: followed && (followed.site % sites) + 0.5 });
    if (this.#rows.length > MOST_SWEEPS) this.#rows.shift();
  }

  /** @returns {Diagram | null} null before the road has begun */
  diagram({ speed, lanes }, prediction, measured) {
    const span = Math.max(Math.round(SHOWN_SECONDS * speed), FEWEST_SWEEPS);
    const recent = this.#rows.slice(-span);
    if (recent.length === 0) return null;
    const stride = Math.ceil(recent.length / MOST_ROWS);
    const shown = recent.filter(({ sweep }) => sweep % stride === 0);
    const now = shown[shown.length - 1].sweep;
    const sites = shown[0].taken.length / this.#lanes;
    const only = { driving: 0, middle: this.#lanes > 2 ? 1 : null, passing: this.#lanes - 1 }[
      lanes
    ];
    const [lowest, above] = [only ?? 0, (only ?? this.#lanes - 1) + 1];
    const count = (taken, site) => {
      let sum = 0;
      for (let lane = lowest; lane < above; lane++) sum += taken[this.#lanes * site + lane];
      return sum;
    };
    const top = shown[0].sweep - now - stride;
    const runsOn = prediction.lines.some(({ end }) => end > now);
    const bottom = runsOn ? -FUTURE * top : 0;
    const waves = (isShock) =>
      polyline(
        prediction.lines
          .filter((wave) => wave.isShock === isShock)
          .flatMap((wave) => laps(wave, now + top, now + bottom, sites)),
        now,
      );
    const trail = (position) => {
      const steps = shown
        .slice(1)
        .map((row, k) => [shown[k], row].map((r) => [position(r), r.sweep]));
      return polyline(
        steps.filter(([[from], [to]]) => from && to && 0 <= to - from && to - from < sites / 2),
        now,
      );
    };
    return {
      rows: shown.map(({ taken }) => new Uint8Array(sites).map((_, site) => count(taken, site))),
      firstSweep: shown[0].sweep,
      stride,
      top,
      bottom,
      note: measured || prediction.note,
      lines: {
        shock: waves(true),
        fan: waves(false),
        light: trail(({ light }) => light !== null && light + 1),
        followed: trail(({ followed }) => followed),
      },
    };
  }
}

// A wave between two sweeps, once for each lap of the ring that it touches.
function laps({ start, end, position, speed }, first, last, sites) {
  const times = [Math.max(start, first), Math.min(end, last)];
  if (times[0] >= times[1]) return [];
  const places = times.map((time) => position + speed * (time - start));
  const [low, high] = [Math.min(...places), Math.max(...places)].map((x) => Math.floor(x / sites));
  return Array.from({ length: high - low + 1 }, (_, k) =>
    times.map((time, end) => [places[end] - (low + k) * sites, time]),
  );
}

// Segments of [site, sweep] as one line, with a gap wherever they do not join.
function polyline(segments, now) {
  const [x, y] = /** @type {(number | null)[][]} */ ([[], []]);
  for (const [from, to] of segments) {
    if (x.at(-1) !== from[0] || y.at(-1) !== from[1] - now) {
      x.push(null, from[0]);
      y.push(null, from[1] - now);
    }
    x.push(to[0]);
    y.push(to[1] - now);
  }
  return { x, y };
}
