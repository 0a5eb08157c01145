// Where each vehicle was at the end of each recent sweep, for a download.

const MOST_SWEEPS = 600;
const [VEHICLE, KIND, POSITION, LANE, WIDTH] = [0, 1, 2, 3, 4];

export class Trajectories {
  #sweeps = [];

  record(sweep, { cells }) {
    const vehicles = cells.filter(Boolean);
    const rows = new Int32Array(WIDTH * vehicles.length);
    for (const [k, { id, kind, site, lane }] of vehicles.entries())
      rows.set([id, kind, site, lane], WIDTH * k);
    this.#sweeps.push({ sweep, rows });
    if (this.#sweeps.length > MOST_SWEEPS) this.#sweeps.shift();
  }

  /** With the columns of `twolane.history`, and the kind of vehicle. */
  toCsv(sites) {
    const lines = ["vehicle,sweep,site,lane,position,kind"];
    for (const { sweep, rows } of this.#sweeps)
      for (let k = 0; k < rows.length; k += WIDTH) {
        const [position, kind] = [rows[k + POSITION], rows[k + KIND] > 1 ? "truck" : "car"];
        lines.push(
          [rows[k + VEHICLE], sweep, position % sites, rows[k + LANE], position, kind].join(),
        );
      }
    return `${lines.join("\n")}\n`;
  }
}
