// One road from its start: its tape, its vehicles, and what is being watched on it.

import { Detector } from "./detector.js";
import { Jams } from "./jams.js";
import { Prediction } from "./prediction.js";
import { Tape } from "./tape.js";
import { Traffic } from "./traffic.js";
import { Trajectories } from "./trajectories.js";

// For the waves to die down; on an open road, a queue may have to grow through all of it.
const WAVE_SWEEPS_PER_SITE = { ring: 4, open: 8 };

export class Run {
  stretch = /** @type {Stretch | null} */ (null); // the one being played
  stepped = []; // the vehicles that the last single step moved
  jams = new Jams();
  trajectories = new Trajectories();
  followed = /** @type {Vehicle | null} */ (null);
  #followedSince = { hops: 0, laneChanges: 0, sweep: 0 };

  constructor(plan, { limits, ask, onSweep, onChange }) {
    this.onSweep = onSweep;
    this.onChange = onChange;
    this.traffic = new Traffic(plan);
    this.detector = new Detector(limits);
    this.tape = new Tape(plan, limits.stretch, (...request) => ask("road", ...request));
    this.prediction = new Prediction(limits.lights, (...request) => ask("waves", ...request));
  }

  get sweep() {
    return this.tape.clock / this.traffic.sweepLength;
  }

  get light() {
    return this.stretch?.plan.light ?? null;
  }

  stop() {
    this.tape.stop();
    this.prediction.stop();
  }

  // Play to an update, a sweep at a time. Returns the hops made.
  advance(time) {
    const { tape, traffic, detector } = this;
    const made = [];
    const listeners = {
      onEnter: (stretch) => this.#enter(stretch),
      onHop({ leaves, enters, labels, words, times, from }, k) {
        detector.hop(traffic, leaves[k], enters[k], from + times[k] + 1);
        const vehicle = traffic.hop(leaves[k], enters[k]);
        made.push({ site: traffic.siteOf(leaves[k]), told: words[labels[k]], vehicle });
      },
    };
    for (;;) {
      const sweep = Math.floor(this.sweep) + 1;
      const boundary = sweep * traffic.sweepLength;
      tape.advance(Math.min(time, boundary), listeners);
      if (tape.clock < boundary) return made;
      traffic.endSweep(this.light);
      detector.endSweep(traffic, sweep);
      this.trajectories.record(sweep, traffic);
      // A queue that something holds in place is not measured.
      if (!traffic.open && this.light === null && !traffic.closed.length) this.jams.add(traffic);
      this.onSweep(sweep);
    }
  }

  #enter(stretch) {
    const old = this.stretch?.plan;
    const { plan } = stretch;
    this.stretch = stretch;
    this.traffic.match(stretch);
    const isLit = plan.light !== (old?.light ?? null);
    // A light, a queue or the ends of an open road send waves along the whole road.
    const makesWaves = isLit || plan.open || this.traffic.closed.length || (!old && plan.queue);
    if (isLit || plan.dynamics !== old?.dynamics) {
      const sweeps = WAVE_SWEEPS_PER_SITE[plan.open ? "open" : "ring"] * plan.sites;
      this.jams.restart();
      this.detector.restart();
      this.traffic.averages.restart(makesWaves ? sweeps : 0);
    }
    if (!old) {
      this.trajectories.record(0, this.traffic);
      this.onSweep(0);
    }
    this.prediction.update(plan, stretch.from / this.traffic.sweepLength).then(this.onChange);
    this.onChange();
  }

  // Make the next hop, and pass on what the server says of it.
  stepOneHop() {
    const time = this.tape.afterNextHop();
    const before = this.sweep;
    const made = this.advance(time ?? this.tape.end);
    this.stepped = made.map(({ vehicle }) => vehicle);
    if (made.length === 0) return `No vehicle moved in ${Math.round(this.sweep - before)} sweeps.`;
    const [{ site, told }] = made;
    const place =
      { [-1]: "At the ramp", [this.traffic.sites]: "At the entrance" }[site] ?? `Site ${site}`;
    const together = made.length > 1 ? `${made.length} vehicles hopped at once. ` : "";
    return `${together}${place}: ${told}.`;
  }

  // Keep following the same vehicle, or pick the first on the road if that one has gone.
  follow(isWanted) {
    const { cells } = this.traffic;
    if (!isWanted) this.followed = null;
    else if (!this.followed || !cells.includes(this.followed)) {
      this.followed = cells.find(Boolean) ?? null;
      this.#followedSince = { hops: 0, laneChanges: 0, ...this.followed, sweep: this.sweep };
    }
  }

  followedInWords() {
    const { followed } = this;
    if (!followed) return "There is no vehicle to follow.";
    const since = (name) => followed[name] - this.#followedSince[name];
    const sweeps = this.sweep - this.#followedSince.sweep;
    const speed = sweeps >= 1 ? (since("hops") / sweeps).toFixed(2) : "–";
    const lane =
      followed.lane === this.traffic.lanes - 1 ? "passing" : ["driving", "middle"][followed.lane];
    return (
      `The ${followed.kind > 1 ? "truck" : "vehicle"} circled in pink is on the ${lane} lane. Speed: ${speed} sites per sweep. ` +
      `Hops: ${since("hops")}. Lane changes: ${since("laneChanges")}.`
    );
  }
}
