// The road's future, as stretches of hops fetched ahead of the clock. Time is in updates.

const MIN_SPLICE_GAP_MS = 90; // while a slider is dragged
const ARRIVING = 1; // the kind of vehicle that comes onto a road

export class Tape {
  clock = 0;
  #stretches = [];
  #stale = false;
  #barrier = Infinity; // where a change takes effect; the clock waits there for its stretch
  #latency = 0.03; // seconds, of the slower recent replies
  #request = /** @type {{isSplice: boolean, stop: AbortController} | null} */ (null);
  #splicedAt = -Infinity;
  #stopped = false;
  #hasFailed = false;

  // `fetchStretch(query, body, signal)` asks the server.
  constructor(plan, limit, fetchStretch) {
    this.plan = plan;
    this.limit = limit;
    this.fetchStretch = fetchStretch;
  }

  get end() {
    return Math.min(this.#stretches.at(-1)?.end ?? 0, this.#barrier);
  }

  get isCurrent() {
    return this.#stretches.length > 0 && !this.#stale && this.#barrier === Infinity;
  }

  // Carry on from the present road with other settings.
  replan(plan) {
    if (plan.query === this.plan.query) return;
    this.plan = plan;
    this.resume();
    if (this.#request && !this.#request.isSplice) this.#request.stop.abort();
  }

  // Ask again from the clock, also after a refusal.
  resume() {
    [this.#stale, this.#hasFailed] = [true, false];
  }

  stop() {
    this.#stopped = true;
    this.#request?.stop.abort();
  }

  // Ask for more if it is needed. `rate` is updates a second when playing.
  async refill(rate, playing) {
    const ahead = rate * (2 + 2 * this.#latency);
    // A change that was spliced in ahead of the clock would never be reached during a pause.
    const playedPlan = this.#stretches[0]?.plan ?? this.plan;
    const isSplice = this.#stale || (!playing && playedPlan.query !== this.plan.query);
    const isDue = isSplice
      ? performance.now() - this.#splicedAt >= MIN_SPLICE_GAP_MS
      : this.end - this.clock <= ahead;
    if (this.#stopped || this.#hasFailed || this.#request || !isDue) return;
    // A change starts just far enough ahead for its reply to arrive in time.
    const lead = playing ? rate * (0.15 + 1.3 * this.#latency) : 0;
    const from = isSplice ? Math.min(Math.floor(this.clock + lead), this.end) : this.end;
    const { plan } = this;
    // A splice may soon be replaced by the next; otherwise longer stretches mean fewer requests.
    const wanted = isSplice ? ahead : 3 * ahead;
    const updates = Math.min(Math.ceil(Math.max(wanted, 3 * plan.sites)), this.limit);
    const body = { open: plan.open, cells: this.#cellsAt(from), first: from, updates };
    const stop = new AbortController();
    this.#request = { isSplice, stop };
    const asked = performance.now();
    if (isSplice) [this.#stale, this.#barrier, this.#splicedAt] = [false, from, asked];
    try {
      const reply = await this.fetchStretch(plan.query, body, stop.signal);
      const seconds = Math.min((performance.now() - asked) / 1000, 1.5);
      this.#latency = Math.max(seconds, (this.#latency + seconds) / 2);
      this.#stretches = this.#stretches.filter((stretch) => stretch.from < from);
      if (this.#stretches.length) this.#stretches.at(-1).end = from;
      this.#stretches.push({ ...reply, plan, from, next: 0, entered: false });
      this.#barrier = Infinity;
    } catch (error) {
      if (stop.signal.aborted) return;
      this.#hasFailed = true;
      throw error;
    } finally {
      this.#request = null;
    }
  }

  // Play up to `time`, or as far as there is tape.
  advance(time, { onEnter, onHop }) {
    const until = Math.max(Math.min(time, this.end), this.clock);
    for (;;) {
      const stretch = this.#stretches[0];
      if (!stretch) return;
      if (!stretch.entered) {
        stretch.entered = true;
        onEnter(stretch);
      }
      const limit = Math.min(Math.floor(until), stretch.end) - stretch.from;
      for (; stretch.times[stretch.next] < limit; stretch.next++) {
        onHop(stretch, stretch.next);
      }
      if (until < stretch.end || this.#stretches.length === 1) break;
      this.#stretches.shift();
    }
    this.clock = until;
  }

  // The time just after the next hop, or null if there is none on the tape.
  afterNextHop() {
    for (const { times, next, from, end } of this.#stretches) {
      if (from + times[next] < end) return from + times[next] + 1;
    }
    return null;
  }

  #cellsAt(time) {
    const stretch = this.#stretches.findLast(({ from }) => from <= time);
    if (!stretch) return null;
    const { times, leaves, enters, from } = stretch;
    const cells = [...stretch.cells];
    for (let k = 0; from + times[k] < time; k++) {
      if (enters[k] in cells) cells[enters[k]] = cells[leaves[k]] ?? ARRIVING;
      if (leaves[k] in cells) cells[leaves[k]] = 0;
    }
    return cells;
  }
}
