// The road's buttons and readings. The road itself lives in a worker, so plots cannot stall it.

import { byId, isShown, onClick, setText } from "../dom.js";
import { showLiveValues } from "../plots.js";
import { reportTrouble, showProblem } from "../server.js";
import { change, config, queryOf, rangeOf, state, subscribe } from "../store.js";
import { onThemeChange, themeValue } from "../theme.js";

const COLOURS = [
  "font",
  "ink",
  "muted",
  "card",
  "line",
  "asphalt",
  "verge",
  "driving",
  "passing",
  "driving-car",
  "passing-car",
  "shock",
  "fan",
  "followed",
];
const STILL = matchMedia("(prefers-reduced-motion: reduce)");

let worker;
let playing = !STILL.matches;

const tell = (type, details = {}, transfer = []) =>
  worker.postMessage({ type, ...details }, transfer);

export function startRoad() {
  worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  worker.onmessage = ({ data }) => HANDLERS[data.type](data);
  const canvases = ["road", "spacetime"].map((id) => byId(id).transferControlToOffscreen());
  const { base, moves, limits } = config;
  tell("start", { canvases, base, moves, limits }, canvases);
  const sendTheme = () => {
    tell("theme", { theme: Object.fromEntries(COLOURS.map((name) => [name, themeValue(name)])) });
  };
  sendTheme();
  onThemeChange(sendTheme);
  for (const id of ["road", "spacetime"]) {
    new ResizeObserver(
      ([
        {
          contentRect: { width, height },
        },
      ]) => {
        tell("resize", { id, width, height, scale: Math.min(devicePixelRatio, 2) });
      },
    ).observe(byId(id));
  }
  connectButtons();
  setPlaying(playing);
  subscribe(describeRoad);
  document.addEventListener("visibilitychange", () => state.settings && describeRoad({}));
}

function connectButtons() {
  onClick("play", () => setPlaying(!playing));
  onClick("restart", () => describeRoad({ fresh: true }));
  for (const [id, byHop] of [
    ["step", false],
    ["hop", true],
  ]) {
    onClick(id, () => {
      setPlaying(false);
      tell("step", { byHop });
    });
  }
  onClick("show-experiments", () => showExperiments(byId("experiments").hidden));
  onClick("light", () => {
    const { light, sites } = state.settings;
    change({ light: light === null ? Math.floor(0.3 * sites) : null });
  });
  onClick("follow", ({ target }) => {
    target.ariaPressed = target.ariaPressed !== "true";
    tell("follow", { on: target.ariaPressed === "true" });
  });
  for (const [id, step] of [
    ["add", 1],
    ["remove", -1],
  ]) {
    onClick(id, () => {
      const [low, high] = rangeOf("vehicles");
      change({ vehicles: Math.min(Math.max(state.settings.vehicles + step, low), high) });
    });
  }
  onClick("road", ({ offsetX: x, offsetY: y }) => tell("click", { x, y }));
}

function showExperiments(isOpen) {
  byId("experiments").hidden = !isOpen;
  byId("show-experiments").ariaExpanded = isOpen;
}

function setPlaying(value) {
  playing = value;
  setText("play", playing ? "Pause" : "Play");
  if (playing) setText("hop-told", "");
  tell("play", { playing, glide: !STILL.matches });
}

function describeRoad({ fresh }) {
  const { settings } = state;
  const open = state.panels.has("open");
  const rates = Object.keys(config.symbols);
  const dynamics = [...rates, ...(open ? ["upstream", "downstream"] : ["update", "vehicles"])];
  const origin = ["seed", ...(open ? ["length"] : ["sites", "start"])];
  byId("light").ariaPressed = settings.light !== null;
  // A light that is on keeps its switch in sight; a lesson has its own.
  if (settings.light !== null && state.panels.has("ring-tools")) showExperiments(true);
  byId("readings").classList.toggle("calibrated", !open && settings.axis === "calibrated");
  // Pressing "set up" in a lesson asks for motion, unless the system asks for none.
  if (fresh && state.panels.has("lesson") && !STILL.matches) setPlaying(true);
  tell("road", {
    fresh,
    active: isShown(byId("road")) && !document.hidden,
    speed: settings.speed,
    lanes: settings.lanes,
    plan: {
      open,
      sites: open ? settings.length : settings.sites,
      light: open ? null : settings.light,
      queue: settings.start === "queue",
      origin: queryOf(origin),
      dynamics: queryOf(dynamics),
      query: queryOf([...origin, ...dynamics, ...(open ? [] : ["light", "axis"])]),
    },
  });
}

const fixed = (value, digits) => (Number.isFinite(value) ? value.toFixed(digits) : "–");
const percent = (value) => (Number.isFinite(value) ? `${Math.round(100 * value)}%` : "–");

const HANDLERS = {
  trouble: ({ kind }) => reportTrouble("road", kind),
  refused: ({ message }) => showProblem("The road has stopped.", [message]),
  light: ({ site }) => change({ light: site }),
  hop: ({ text }) => setText("hop-told", text),
  readings({ values, followed, prediction, frames }) {
    const { density, flow, exactFlow, velocity, density_ratio: share, vehicles, sites } = values;
    setText("reading-density", fixed(density, 2));
    setText("reading-flow", fixed(flow, 3));
    setText("reading-exact", fixed(exactFlow, 3));
    setText("reading-velocity", fixed(velocity, 2));
    setText("reading-share", percent(share));
    setText("reading-hops", percent(values.flow_ratio));
    byId("readings").classList.toggle("settling", values.isSettling);
    setText("reading-sweep", values.sweep.toLocaleString("en"));
    setText("followed", followed);
    const light = values.light === null ? "" : ` A red light stands at site ${values.light}.`;
    setText(
      "road-summary",
      `${vehicles} vehicles on ${sites} sites, ${percent(share)} of them on the driving lane. ` +
        `The flow is ${fixed(flow, 2)}.${light}`,
    );
    setText("spacetime-summary", `Position runs across and time runs down. ${prediction}`);
    Object.assign(byId("road").dataset, frames);
    showLiveValues(values.open ? null : values);
  },
};
