// Which plots are in sight. The style sheet decides how many fit; the setting `plot` adds one.

import { all, byId, on, setProps, setText } from "./dom.js";
import { change, state, subscribe } from "./store.js";

/** @type {Set<string>} */
export const inSight = new Set();
/** The figures that are not on their graphs: those out of sight, and the frames of live plots. */
export const held = /** @type {Map<string, Figure>} */ (new Map());
/** What each view's figures were made from, for pictures. */
export const captions = /** @type {Map<string, string>} */ (new Map());

export const cardOf = (/** @type {string} */ name) => all(`[data-plot="${name}"]`)[0];
/** The element that Plotly draws in, with the `data` and `layout` that it shows. */
export const graphOf = (/** @type {string} */ name) => all(`#plot-${name} .js-plotly-plot`)[0];

const enlarge = (isOn) => byId(state.page.id).classList.toggle("enlarged", isOn);

addEventListener("resize", () => state.page && arrange());
on("click", "[data-tab]", ({ dataset: { tab } }) => {
  change({ plot: state.settings.plot === tab ? "" : tab });
});
on("click", ".enlarge", (button) => {
  enlarge();
  change({ plot: button.closest("[data-plot]").dataset.plot });
});
addEventListener("keydown", ({ key }) => key === "Escape" && state.page && (enlarge(false), arrange()));

subscribe(({ changed, asked }) => {
  if (asked.includes("plot")) return arrange();
  const { plots } = state.page;
  const moved = changed.filter((name) => state.config.specs[name].place);
  const shows = (/** @type {PlotInfo} */ plot) => moved.some((name) => !plot.ignores.includes(name));
  const raised = plots.filter((plot) => plot.raisedBy.some((name) => asked.includes(name)));
  const wanted = raised.length ? raised : plots.filter(shows);
  if (wanted.length && !wanted.some(({ name }) => inSight.has(name))) change({ plot: wanted[0].name });
});

function arrange() {
  const { plots, id } = state.page;
  const chosen = plots.find(({ name }) => name === state.settings.plot) ?? plots[0];
  for (const plot of plots) cardOf(plot.name).classList.toggle("chosen", plot === chosen);
  for (const list of all("#plot")) list.value = chosen.name;
  for (const button of all(".enlarge")) button.ariaPressed = byId(id).matches(".enlarged");
  inSight.clear();
  for (const { name } of plots) if (cardOf(name).offsetParent) inSight.add(name);
  for (const { name } of plots) {
    byId(id).style.setProperty(`--show-${name}`, inSight.has(name) ? "flex" : ""); // for the legend
    all(`[data-tab="${name}"]`)[0].ariaPressed = inSight.has(name);
  }
  drawHeld();
}

function drawHeld() {
  for (const { name, live } of state.page.plots) {
    if (live || !inSight.has(name) || !held.has(name)) continue;
    setProps(`plot-${name}`, { figure: held.get(name) });
    held.delete(name);
  }
}

export function takeReply(/** @type {string} */ view, /** @type {Reply} */ reply) {
  for (const name of reply.redrawn) held.delete(name);
  for (const [name, figure] of Object.entries(reply.held)) held.set(name, figure);
  for (const [name, text] of Object.entries(reply.summaries)) setText(`${name}-summary`, text);
  captions.set(view, reply.caption);
  drawHeld();
}
