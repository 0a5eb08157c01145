// Time averages of the live road since its last change, with 95% intervals by batch means.
//
// The earlier half of the sweeps is left out as warm-up, and the later half is cut into batches.
// An average is settled once the warm-up is long enough and no longer differs from what follows.

export const BATCHES = 5;
const T_QUANTILE = 2.776; // Student's t for 95%, with BATCHES − 1 degrees of freedom
const MOST_SWEEPS = 4000;
const FEWEST_WARM_UP = 30; // sweeps
const DRIFT = 1.5; // intervals, between the end of the warm-up and the average

export class Averages {
  /** @type {{hops: number[], vehicles: number[]}[]} for each sweep, by lane */
  #sweeps = [];
  #unsettled = FEWEST_WARM_UP;

  add(sweep) {
    this.#sweeps.push(sweep);
    if (this.#sweeps.length > MOST_SWEEPS) this.#sweeps.shift();
  }

  /** Begin again. Nothing counts as settled until its warm-up has `unsettled` sweeps. */
  restart(unsettled) {
    this.#unsettled = Math.max(unsettled, this.#unsettled - this.#sweeps.length, FEWEST_WARM_UP);
    this.#sweeps = [];
  }

  /**
   * Each quantity's {mean, margin, isSettled}. A mean or a margin is NaN until it is known.
   * `density` is a ring's, on the plots' axis; an open road's is measured.
   */
  estimates({ sites, open, sweepLength }, density) {
    const total = (lanes) => lanes.reduce((sum, count) => sum + count);
    const ratios = {
      flow: ({ hops }) => [total(hops), sweepLength],
      density: ({ vehicles }) => [total(vehicles), sites],
      velocity: ({ hops, vehicles }) => [
        total(hops) / sweepLength,
        open ? total(vehicles) / sites : density,
      ],
      flow_ratio: ({ hops }) => [hops[0], total(hops)],
      density_ratio: ({ vehicles }) => [vehicles[0], total(vehicles)],
    };
    const warmUp = Math.min(this.#unsettled, MOST_SWEEPS / 2);
    const found = Object.fromEntries(
      Object.entries(ratios).map(([name, ratio]) => [
        name,
        estimate(this.#sweeps.map(ratio), warmUp),
      ]),
    );
    if (!open) return { ...found, density: { mean: density, margin: 0, isSettled: true } };
    // While an open road fills or empties, everything else drifts with its density.
    for (const value of Object.values(found)) value.isSettled &&= found.density.isSettled;
    return found;
  }
}

/** The ratio of two totals, from [numerator, denominator] for each sweep. */
function estimate(/** @type {number[][]} */ pairs, warmUp) {
  const totals = (from, to) =>
    pairs.slice(from, to).reduce((sum, pair) => [sum[0] + pair[0], sum[1] + pair[1]], [0, 0]);
  const size = Math.floor(pairs.length / (2 * BATCHES));
  const first = size ? pairs.length - BATCHES * size : 0;
  const [top, bottom] = totals(first, pairs.length);
  const mean = top / bottom;
  let squares = size ? 0 : NaN;
  for (let start = first; size && start < pairs.length; start += size) {
    const [a, b] = totals(start, start + size);
    squares += (a - mean * b) ** 2;
  }
  const margin = (T_QUANTILE * Math.sqrt((squares * BATCHES) / (BATCHES - 1))) / bottom;
  const [a, b] = totals(first >> 1, first);
  const isSettled = first >= warmUp && Math.abs(a / b - mean) <= DRIFT * margin + 1e-9;
  return { mean, margin: margin < 1e-9 ? 0 : margin, isSettled };
}

/** Half of the 95% interval of a mean, from its value in each of BATCHES stretches of time. */
export function marginOf(mean, /** @type {(batch: number) => number} */ valueIn) {
  let squares = 0;
  for (let batch = 0; batch < BATCHES; batch++) squares += (valueIn(batch) - mean) ** 2;
  return T_QUANTILE * Math.sqrt(squares / (BATCHES * (BATCHES - 1)));
}
