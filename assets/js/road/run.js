// One road from its start: its tape, its vehicles, and what is being watched on it.

import { Prediction } from "./prediction.js";
import { Tape } from "./tape.js";
import { Traffic } from "./traffic.js";

export class Run {
  stretch = null; // the one being played
  stepped = []; // the vehicles that the last single step moved
  followed = null;
  #followedSince = null;

  constructor(plan, { moves, limits, ask, onSweep, onChange }) {
    this.moves = moves;
    this.onSweep = onSweep;
    this.onChange = onChange;
    this.traffic = new Traffic(plan);
    this.tape = new Tape(plan, moves, limits.stretch, (...request) => ask("road", ...request));
    this.prediction = new Prediction(limits.lights, (...request) => ask("waves", ...request));
  }

  get sweep() {
    return this.tape.clock / this.traffic.sweepLength;
  }

  get light() {
    return this.stretch.plan.light;
  }

  stop() {
    this.tape.stop();
    this.prediction.stop();
  }

  // Play to an update, a sweep at a time. Returns the hops made.
  advance(time) {
    const { tape, traffic } = this;
    const made = [];
    const listeners = {
      onEnter: (stretch) => this.#enter(stretch),
      onHop: (site, move) =>
        made.push({ site, move, vehicle: traffic.hop(site, this.moves[move]) }),
    };
    for (;;) {
      const sweep = Math.floor(this.sweep) + 1;
      const boundary = sweep * traffic.sweepLength;
      tape.advance(Math.min(time, boundary), listeners);
      if (tape.clock < boundary) return made;
      traffic.endSweep(this.light);
      this.onSweep(sweep);
    }
  }

  #enter(stretch) {
    const old = this.stretch?.plan;
    const { plan } = stretch;
    this.stretch = stretch;
    this.traffic.match(stretch.before);
    if (plan.dynamics !== old?.dynamics || plan.light !== old.light) this.traffic.averages.forget();
    if (!old) this.onSweep(0);
    this.prediction.update(plan, stretch.from / this.traffic.sweepLength).then(this.onChange);
    this.onChange();
  }

  // Make the next hop, and say which rule it was.
  stepOneHop() {
    const time = this.tape.afterNextHop();
    const before = this.sweep;
    const made = this.advance(time ?? this.tape.end);
    this.stepped = made.map(({ vehicle }) => vehicle);
    if (made.length === 0) return `No vehicle moved in ${Math.round(this.sweep - before)} sweeps.`;
    const rule = (move) => {
      const { meaning, formula } = this.moves[move];
      return `${meaning}, with probability ${formula} = ${Number(this.stretch.chances[move].toFixed(4))}`;
    };
    const [{ site, move }] = made;
    const place = site === this.traffic.sites ? "At the entrance" : `Site ${site}`;
    const together = made.length > 1 ? `${made.length} vehicles hopped at once. ` : "";
    return `${together}${place}: ${rule(move)}.`;
  }

  // Keep following the same vehicle, or pick the first on the road if that one has gone.
  follow(isWanted) {
    const { cells } = this.traffic;
    if (!isWanted) this.followed = null;
    else if (!this.followed || !cells.includes(this.followed)) {
      this.followed = cells.find(Boolean) ?? null;
      this.#followedSince = { ...this.followed, sweep: this.sweep };
    }
  }

  followedInWords() {
    if (!this.followed) return "There is no vehicle to follow.";
    const since = (name) => this.followed[name] - this.#followedSince[name];
    const sweeps = this.sweep - this.#followedSince.sweep;
    const speed = sweeps >= 1 ? (since("hops") / sweeps).toFixed(2) : "–";
    const lane = ["driving", "passing"][this.followed.lane];
    return (
      `The vehicle circled in pink is on the ${lane} lane. Speed: ${speed} sites per sweep. ` +
      `Hops: ${since("hops")}. Lane changes: ${since("laneChanges")}.`
    );
  }
}
