// Keeps the history of queues and lights, and the waves that the server predicts from it.

const CALM_AFTER_LAPS = 6; // sweeps per site, by which a released queue has spread out

export class Prediction {
  lines = [];
  note = "";
  #past = [];
  #history = /** @type {{origin: number, queue: boolean, lights: unknown[]} | null} */ (null);
  #plan = /** @type {Plan | null} */ (null);
  #disturbedAt = -Infinity;
  #stop = /** @type {AbortController | null} */ (null);

  constructor(mostLights, fetchWaves) {
    this.mostLights = mostLights;
    this.fetchWaves = fetchWaves;
  }

  // Called when the road starts to obey `plan`.
  async update(plan, sweep) {
    const old = this.#plan;
    this.#plan = plan;
    const lightChanged = plan.light !== (old?.light ?? null);
    if (plan.open || (old && !lightChanged && plan.dynamics === old.dynamics)) return;
    const isCalm = old?.light === null && sweep - this.#disturbedAt > CALM_AFTER_LAPS * plan.sites;
    if (!old || isCalm || plan.dynamics !== old.dynamics) {
      this.#past = this.lines
        .filter(({ end }) => end > sweep - 2 * plan.sites)
        .map((line) => ({ ...line, end: Math.min(line.end, sweep) }));
      // The law needs a known start: even traffic, or the standing queue.
      this.#history =
        !old || isCalm ? { origin: sweep, queue: !old && plan.queue, lights: [] } : null;
      this.lines = this.#past;
    }
    if (lightChanged || (!old && plan.queue)) this.#disturbedAt = sweep;
    if (lightChanged) this.#history?.lights.push([sweep - this.#history.origin, plan.light]);
    if (this.#history && this.#history.lights.length > this.mostLights)
      [this.#history, this.lines] = [null, []];
    this.note = this.#history ? "" : "Restart to predict waves";
    this.stop();
    if (!this.#history?.queue && !this.#history?.lights.length) return;
    const { origin, queue, lights } = this.#history;
    this.#stop = new AbortController();
    const { signal } = this.#stop;
    try {
      const { lines } = await this.fetchWaves(plan.query, { queue, lights }, signal);
      const fresh = lines.map(([start, end, position, speed, isShock]) => ({
        start: origin + start,
        end: origin + end,
        position,
        speed,
        isShock,
      }));
      this.lines = [...this.#past, ...fresh];
      if (lines.length === 0) this.note = "No exact prediction";
    } catch (error) {
      if (signal.aborted) return;
      console.error(error);
      this.note = "The prediction failed";
    }
  }

  stop() {
    this.#stop?.abort();
  }

  inWords(sweep) {
    const present = this.lines.filter(({ start, end }) => start <= sweep && sweep < end);
    const speeds = (isShock) => present.filter((l) => l.isShock === isShock).map((l) => l.speed);
    const [shocks, fan] = [speeds(true), speeds(false)];
    const parts = shocks.map((speed) => `a shock at ${speed.toFixed(2)}`);
    if (fan.length)
      parts.push(`a fan from ${Math.min(...fan).toFixed(2)} to ${Math.max(...fan).toFixed(2)}`);
    return parts.length ? `Predicted now, in sites per sweep: ${parts.join("; ")}.` : this.note;
  }
}
