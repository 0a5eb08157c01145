// How fast the pattern of standing vehicles moves along the ring, with a 95% interval.
//
// A pattern that moves by d sites turns its Fourier mode of wave number k by the angle k·d. So the
// angles between sweeps give its speed to a fraction of a site, however jams split and merge.

import { BATCHES, marginOf } from "./averages.js";

const LAG = 6; // sweeps, in which no jam moves by half of the shortest wave
const SHORTEST_WAVE = 12; // sites
const MOST_MODES = 24;
const [FEWEST_SWEEPS, MOST_SWEEPS] = [40, 1500];
const FEWEST_STANDING = 0.04; // for each site; fewer are chance stops, and no jam
const LEAST_LIKENESS = 0.6; // of the pattern to itself, LAG sweeps before

export class Jams {
  #sweeps = [];

  restart() {
    this.#sweeps = [];
  }

  add({ cells, sites }) {
    const standing = cells.filter((vehicle) => vehicle?.isStanding);
    if (standing.length < FEWEST_STANDING * sites) return this.#sweeps.splice(0, 2); // fade out
    const count = Math.min(Math.floor(sites / SHORTEST_WAVE), MOST_MODES);
    const modes = Array.from({ length: count }, (_, mode) => {
      const k = (2 * Math.PI * (mode + 1)) / sites;
      const sum = (wave) => standing.reduce((total, { site }) => total + wave(k * site), 0);
      return { k, re: sum(Math.cos), im: sum(Math.sin) };
    });
    this.#sweeps.push(modes);
    if (this.#sweeps.length > MOST_SWEEPS) this.#sweeps.shift();
  }

  /** A sentence, or "" while there are no jams to measure. */
  inWords() {
    const sweeps = this.#sweeps;
    if (sweeps.length < FEWEST_SWEEPS) return "";
    const { speed, likeness } = drift(sweeps);
    if (!(likeness > LEAST_LIKENESS)) return "";
    const size = Math.floor((sweeps.length - LAG) / BATCHES);
    const speedIn = (k) => drift(sweeps.slice(k * size, (k + 1) * size + LAG)).speed;
    const margin = Math.max(marginOf(speed, speedIn), 0.01);
    const way = speed < 0 ? "back" : "on";
    return `Measured: jams move ${way} by\n${Math.abs(speed).toFixed(2)} ± ${margin.toFixed(2)} sites per sweep`;
  }
}

/** The least-squares speed over the modes, each weighted by its strength. */
function drift(sweeps) {
  let [turned, weight, kept, power] = [0, 0, 0, 0];
  for (const [mode, { k }] of sweeps[0].entries()) {
    let [re, im] = [0, 0];
    for (let t = LAG; t < sweeps.length; t++) {
      const [now, before] = [sweeps[t][mode], sweeps[t - LAG][mode]];
      re += now.re * before.re + now.im * before.im;
      im += now.im * before.re - now.re * before.im;
      power += now.re ** 2 + now.im ** 2;
    }
    const strength = Math.hypot(re, im);
    turned += strength * k * Math.atan2(im, re);
    weight += strength * k * k;
    kept += strength;
  }
  return { speed: turned / weight / LAG, likeness: kept / power };
}
