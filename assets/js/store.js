// The page's one state: its settings and its panels. Everything else follows from these.

export let config;
export const state = { settings: null, panels: new Set() };

const listeners = [];

export function configure(value) {
  config = value;
}

// A listener is told { fresh }, which is true when the road should start again.
export const subscribe = (listener) => listeners.push(listener);

export function publish({ fresh = false } = {}) {
  if (state.settings) for (const listener of listeners) listener({ fresh });
}

export function replaceSettings(settings, options) {
  state.settings = settings;
  publish(options);
}

// The settings with a patch. A ring of a new size keeps its density and loses its light.
export function patched(patch) {
  const old = state.settings;
  const { sites = old.sites } = patch;
  const resized = { vehicles: Math.round((old.vehicles * sites) / old.sites), light: null };
  return { ...old, ...(sites === old.sites ? {} : resized), ...patch };
}

// Apply a change as far as it can go. Returns why it was held back, or "".
export function change(patch, options) {
  const old = state.settings;
  const next = patched(patch);
  let held = "";
  if (next.u21 === null && next.u10 > next.u20) {
    const reason = "or u(2,1) would be negative";
    if ("u20" in patch && !("u10" in patch)) {
      next.u20 = next.u10;
      held = `Held at ${next.u20}: u(2,0) cannot go below u(1,0), ${reason}. Lower u(1,0) first.`;
    } else {
      next.u10 = next.u20;
      held = `Held at ${next.u10}: u(1,0) cannot go above u(2,0), ${reason}. Raise u(2,0) first.`;
    }
  }
  if (next.map_x === next.map_y) [next.map_x, next.map_y] = [old.map_y, old.map_x];
  replaceSettings(next, options);
  return held;
}

export function rangeOf(name) {
  const { low, high } = config.specs[name];
  return [low, name === "vehicles" ? 2 * state.settings.sites : high];
}

export const tidy = (number) => Number(number.toFixed(6));

function spell(name, value) {
  if (name !== "pin") return String(value ?? "");
  const pairs = (pin) => Object.entries(pin).filter(([, item]) => item !== null);
  return value
    .map((pin) =>
      pairs(pin)
        .map((pair) => pair.join(":"))
        .join(","),
    )
    .join("~");
}

// The query for some settings; without names, the one for a link.
export function queryOf(names, settings = state.settings) {
  const differs = (name) => spell(name, settings[name]) !== spell(name, config.defaults[name]);
  const inLink = (name) => config.alwaysInLink.includes(name) || differs(name);
  return (names ?? Object.keys(settings).filter(inLink))
    .map((name) => `${name}=${spell(name, settings[name])}`)
    .join("&");
}
