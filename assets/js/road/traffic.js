// The vehicles as individuals: where each is, where it is drawn, and what they add up to.

import { Averages } from "./averages.js";

// Hops come by chance, so a free vehicle often waits a sweep or two. One counts as standing sooner
// if there is no room ahead of it.
const STANDING_SWEEPS = { blocked: 2, free: 8 };

// `site` counts on past the end of a ring. (x, y) is where it is drawn, trailing (site, lane)
// through (midX, midY), so that a hop starts and ends gently.
const newVehicle = (id, site, lane) => ({
  id,
  kind: 1,
  site,
  lane,
  x: site,
  y: lane,
  midX: site,
  midY: lane,
  hops: 0,
  laneChanges: 0,
  waited: 0, // sweeps since its last hop
  isStanding: false,
});

export class Traffic {
  averages = new Averages();
  lanes = 0;
  closed = []; // cells
  ramp = null;
  /** @type {(Vehicle | null)[]} by site · lanes + lane */ cells = [];
  #contents = [];
  #hops = [];
  #departed = [];
  #made = 0;

  constructor({ sites, open }) {
    this.sites = sites;
    this.open = open;
    this.sweepLength = sites + open;
  }

  get vehicles() {
    return [...this.cells.filter(Boolean), ...this.#departed];
  }

  siteOf(cell) {
    return Math.floor(cell / this.lanes);
  }

  // Add and remove vehicles to match the server's cells; the others keep their identity.
  match({ cells, lanes, ramp }) {
    if (lanes !== this.lanes) [this.lanes, this.#hops] = [lanes, new Array(lanes).fill(0)];
    this.#contents = cells;
    this.cells = cells.map((content, cell) =>
      content > 0
        ? (this.cells[cell] ?? newVehicle(this.#made++, this.siteOf(cell), cell % lanes))
        : null,
    );
    for (const [cell, vehicle] of this.cells.entries()) if (vehicle) vehicle.kind = cells[cell];
    [this.closed, this.ramp] = [[...cells.keys()].filter((cell) => cells[cell] < 0), ramp];
  }

  // From one cell to another. A cell that is not on the road is where vehicles come from or go to.
  hop(leaves, enters) {
    const [from, to] = [leaves % this.lanes, enters % this.lanes];
    const vehicle = this.cells[leaves] ?? newVehicle(this.#made++, this.siteOf(enters) - 1, from);
    if (leaves in this.cells) this.cells[leaves] = null;
    vehicle.site++;
    vehicle.lane = to;
    vehicle.hops++;
    vehicle.waited = 0;
    vehicle.isStanding = false;
    vehicle.laneChanges += +(from >= 0 && from !== to);
    if (enters in this.cells) this.cells[enters] = vehicle;
    else this.#departed.push(vehicle);
    if (from >= 0) this.#hops[from]++;
    return vehicle;
  }

  // Close `share` of each gap. Returns whether anything is still moving.
  glide(share) {
    let isMoving = false;
    for (const v of this.vehicles) {
      v.midX += share * (v.site - v.midX);
      v.midY += share * (v.lane - v.midY);
      v.x += share * (v.midX - v.x);
      v.y += share * (v.midY - v.y);
      isMoving ||= v.site - v.x > 0.002;
    }
    this.#departed = this.#departed.filter((vehicle) => vehicle.site - vehicle.x > 0.05);
    return isMoving;
  }

  endSweep(light) {
    const { lanes, cells } = this;
    const vehicles = this.#hops.map((_, lane) => cells.filter((v, k) => v && k % lanes === lane));
    this.averages.add({ hops: this.#hops, vehicles: vehicles.map(({ length }) => length) });
    this.#hops = this.#hops.map(() => 0);
    const isTaken = (cell) => cells[cell] || this.#contents[cell] < 0;
    cells.forEach((vehicle, cell) => {
      if (!vehicle) return;
      const site = this.siteOf(cell);
      const ahead = ((site + 1) % this.sweepLength) * lanes;
      const isBlocked = site === light || this.#hops.every((_, lane) => isTaken(ahead + lane));
      vehicle.isStanding ||= vehicle.waited >= STANDING_SWEEPS[isBlocked ? "blocked" : "free"];
      vehicle.waited++;
    });
  }
}
