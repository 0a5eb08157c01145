// A loop in the road. It counts the vehicles that leave its site, by lane and interval of time, and
// takes their density and speed from the few sites around it.

import { BATCHES, marginOf } from "./averages.js";

const REACH = 2; // sites, to either side

export class Detector {
  /** @type {number[][]} [last sweep, site, then by lane: count, density, hops], as views/detector.py takes them */
  intervals = [];
  #site = /** @type {number | null} */ (null);
  #since = 0; // the first interval of the present measurement
  #sweeps = 0;
  #lanes = [];
  #zone = new Set();
  #time = 0;

  constructor({ detectorSweeps, detectorIntervals }) {
    this.intervalSweeps = detectorSweeps;
    this.mostIntervals = detectorIntervals;
  }

  get site() {
    return this.#site;
  }

  /** Stand at a site, or with null be taken up. Counting starts with the next sweep. */
  place(site, { sites, open }) {
    if (site === this.#site) return;
    this.#site = site;
    const near = Array.from({ length: 2 * REACH + 1 }, (_, k) => site + k - REACH);
    this.#zone = new Set(
      open ? near.filter((k) => k >= 0 && k < sites) : near.map((k) => (k + sites) % sites),
    );
    this.restart();
  }

  /** Begin a new measurement. The log goes on. */
  restart() {
    [this.#lanes, this.#sweeps] = [[], 0];
    this.#since = this.intervals.length + 1; // the first interval is for settling
  }

  /** Call it just before a hop is made. */
  hop(traffic, leaves, enters, time) {
    if (this.#lanes.length === 0) return;
    const [from, lane] = [traffic.siteOf(leaves), this.#lanes[leaves % traffic.lanes]];
    if (this.#zone.has(from) || this.#zone.has(traffic.siteOf(enters))) this.#occupy(traffic, time);
    if (this.#zone.has(from)) lane.hops++;
    if (from === this.#site) lane.count++;
  }

  endSweep(traffic, sweep) {
    if (this.#site === null) return;
    const { intervalSweeps } = this;
    this.#occupy(traffic, sweep * traffic.sweepLength);
    if (this.#lanes.length && ++this.#sweeps < intervalSweeps) return;
    if (this.#lanes.length) {
      const per = this.#zone.size * intervalSweeps;
      const lanes = this.#lanes.flatMap(({ count, held, hops }) => [
        count,
        held / traffic.sweepLength / per,
        hops / per,
      ]);
      this.intervals.push([sweep, this.#site, ...lanes]);
      if (this.intervals.length > this.mostIntervals) {
        this.intervals.shift();
        this.#since = Math.max(this.#since - 1, 0);
      }
    }
    this.#lanes = Array.from({ length: traffic.lanes }, () => ({ count: 0, held: 0, hops: 0 }));
    this.#sweeps = 0;
  }

  #occupy({ cells, lanes }, time) {
    for (const [lane, totals] of this.#lanes.entries())
      for (const site of this.#zone)
        if (cells[site * lanes + lane]) totals.held += time - this.#time;
    this.#time = time;
  }

  /** @returns {Counted} */
  counted(most) {
    const total = (row, part) =>
      row.reduce((sum, value, k) => (k >= 2 && (k - 2) % 3 === part ? sum + value : sum), 0);
    const flowOf = (row) => total(row, 0) / this.intervalSweeps;
    const mean = (rows, quantity) =>
      rows.reduce((sum, row) => sum + quantity(row), 0) / rows.length;
    const [shown, rows] = [this.intervals.slice(-most), this.intervals.slice(this.#since)];
    const series = { sweeps: shown.map((row) => row[0]), flows: shown.map(flowOf) };
    if (rows.length < BATCHES) return { ...series, measurement: null };
    // Batch means, as one interval's count is not independent of the next one's.
    const edge = (k) => Math.round((k * rows.length) / BATCHES);
    const flow = mean(rows, flowOf);
    const flowIn = (k) => mean(rows.slice(edge(k), edge(k + 1)), flowOf);
    const oneVehicle = 1 / (rows.length * this.intervalSweeps);
    const margin = Math.max(marginOf(flow, flowIn), oneVehicle);
    const density = mean(rows, (row) => total(row, 1));
    return {
      ...series,
      measurement: { flow, margin, density, from: rows[0][0] - this.intervalSweeps },
    };
  }
}
