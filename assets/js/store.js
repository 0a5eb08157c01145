// The page's one state: which page it is, and its settings. Everything else follows from these.

import { setProps } from "./dom.js";

/** @type {{config: Config, page: PageInfo, settings: Settings}} */
export const state = /** @type {any} */ ({});

/** @type {((update: Update) => void)[]} */
const listeners = [];

/** @param {(update: Update) => void} listener */
export const subscribe = (listener) => listeners.push(listener);

/** `fresh` restarts the road. With `isNewPage`, every setting counts as changed. */
export function publish(/** @type {Settings} */ settings, options = {}) {
  const { asked = Object.keys(settings), fresh = false, isNewPage = false } = options;
  const changed = Object.keys(settings).filter((n) => isNewPage || settings[n] !== state.settings[n]);
  state.settings = settings;
  for (const listener of listeners) listener({ changed, asked, fresh });
  setProps("settings", { data: state.settings });
}

/** Apply a patch as far as it can go. Returns why it was held back, or "". */
export function change(/** @type {Settings} */ patch, fresh = false) {
  const old = state.settings;
  const { sites = old.sites } = patch;
  // A ring of a new size keeps its density and loses its light.
  const resized = { vehicles: Math.round((old.vehicles * sites) / old.sites), light: null };
  /** @type {Settings} */
  const next = { ...old, ...(sites === old.sites ? {} : resized), ...patch };
  let held = "";
  if (next.u21 === null && next.u10 > next.u20) {
    const byU20 = "u20" in patch && !("u10" in patch);
    next.u10 = next.u20 = byU20 ? next.u10 : next.u20;
    const limit = byU20 ? "u(2,0) cannot go below u(1,0)" : "u(1,0) cannot go above u(2,0)";
    const remedy = byU20 ? "Lower u(1,0)" : "Raise u(2,0)";
    held = `Held at ${next.u10}: ${limit}, or u(2,1) would be negative. ${remedy} first.`;
  }
  if (next.map_x === next.map_y) [next.map_x, next.map_y] = [old.map_y, old.map_x];
  publish(next, { asked: Object.keys(patch), fresh });
  return held;
}

/** Add a word to a setting of the kind "words", or take it out. */
export function setWord(/** @type {string} */ name, /** @type {string} */ word, isIn = true) {
  const others = state.settings[name].split(",").filter((other) => other && other !== word);
  change({ [name]: (isIn ? [...others, word] : others).join(",") });
}

export function rangeOf(/** @type {string} */ name) {
  const { low, high } = state.config.specs[name];
  return [low, name === "vehicles" ? 2 * state.settings.sites : high];
}

export const queryOf = (/** @type {string[]} */ names, settings = state.settings) =>
  names.map((name) => `${name}=${settings[name] ?? ""}`).join("&");

export const allBut = (/** @type {string[]} */ names) =>
  Object.keys(state.settings).filter((name) => !names.includes(name));
