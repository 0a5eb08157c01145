// The vehicles as individuals: where each is, where it is drawn, and what they add up to.

import { Averages } from "./averages.js";

// Hops come by chance, so a free vehicle often waits a sweep or two. One counts as standing sooner
// if there is no room ahead of it.
const STANDING_SWEEPS = { blocked: 2, free: 8 };

// `site` counts on past the end of a ring. (x, y) is where it is drawn, trailing (site, lane)
// through (midX, midY), so that a hop starts and ends gently.
const newVehicle = (site, lane) => ({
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
  #hops = [0, 0];
  #departed = [];

  constructor({ sites, open }) {
    this.sites = sites;
    this.open = open;
    this.sweepLength = sites + open;
    this.cells = new Array(2 * sites).fill(null); // cell 2·site + lane
  }

  get vehicles() {
    return [...this.cells.filter(Boolean), ...this.#departed];
  }

  // Add and remove vehicles to match the server's road; the others keep their identity.
  match(letters) {
    this.cells = this.cells.map((vehicle, cell) => {
      const [site, lane] = [cell >> 1, cell & 1];
      const isTaken = ("edpf".indexOf(letters[site]) >> lane) & 1;
      return isTaken ? (vehicle ?? newVehicle(site, lane)) : null;
    });
  }

  hop(site, { leaves, enters }) {
    const isArriving = site === this.sites;
    const vehicle = isArriving ? newVehicle(-1, leaves) : this.cells[2 * site + leaves];
    if (!isArriving) this.cells[2 * site + leaves] = null;
    vehicle.site++;
    vehicle.lane = enters;
    vehicle.hops++;
    vehicle.waited = 0;
    vehicle.isStanding = false;
    vehicle.laneChanges += leaves !== enters;
    const ahead = (site + 1) % this.sweepLength;
    if (ahead === this.sites) this.#departed.push(vehicle);
    else this.cells[2 * ahead + enters] = vehicle;
    this.#hops[leaves]++;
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

  #count() {
    return [0, 1].map((lane) => this.cells.filter((v, cell) => v && cell % 2 === lane).length);
  }

  endSweep(light) {
    this.averages.add({ hops: this.#hops, vehicles: this.#count() });
    this.#hops = [0, 0];
    this.cells.forEach((vehicle, cell) => {
      if (!vehicle) return;
      const ahead = ((cell >> 1) + 1) % this.sweepLength;
      const isBlocked = cell >> 1 === light || (this.cells[2 * ahead] && this.cells[2 * ahead + 1]);
      vehicle.isStanding ||= vehicle.waited >= STANDING_SWEEPS[isBlocked ? "blocked" : "free"];
      vehicle.waited++;
    });
  }
}
