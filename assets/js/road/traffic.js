// The vehicles as individuals: where each is, where it is drawn, and what they add up to.

const AVERAGED_SWEEPS = 200;
const SETTLING_SWEEPS = 40; // an average of fewer is shown as provisional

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
});

export class Traffic {
  #sweeps = [];
  #hops = [0, 0];
  #departed = [];

  constructor({ sites, open }) {
    Object.assign(this, { sites, open, sweepLength: sites + open });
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

  endSweep() {
    this.#sweeps.push([...this.#hops, ...this.#count()]);
    if (this.#sweeps.length > AVERAGED_SWEEPS) this.#sweeps.shift();
    this.#hops = [0, 0];
  }

  forgetAverages() {
    this.#sweeps = [];
  }

  // `density` is the ring's, on the plots' axis.
  averages(density) {
    const total = (k) => this.#sweeps.reduce((sum, sweep) => sum + sweep[k], 0);
    const now = this.#count();
    const vehicles = now[0] + now[1];
    const [onDriving, onPassing] = this.#sweeps.length ? [total(2), total(3)] : now;
    const flow = (total(0) + total(1)) / (this.#sweeps.length * this.sweepLength);
    const shown = this.open ? vehicles / this.sites : density;
    return {
      vehicles,
      isSettling: this.#sweeps.length < SETTLING_SWEEPS,
      density: shown,
      flow,
      velocity: flow / shown,
      flow_ratio: total(0) / (total(0) + total(1)),
      density_ratio: onDriving / (onDriving + onPassing),
    };
  }
}
