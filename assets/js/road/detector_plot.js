// The detector on the page: its plot (views/detector.py), its reading, and the dots that it leaves.

import { byId, on, setProps, setText } from "../dom.js";
import { captions, graphOf, held, inSight } from "../plots.js";
import { change, state } from "../store.js";
import { caption, headline } from "./diagram.js";

const NAME = "detector";
const MOST_DOTS = 25; // which fit in a link
const SLOWEST_PLAYBACK = 20; // sweeps a second; a measurement takes 150

let counted = /** @type {Counted | null} */ (null);
let drawn = /** @type {{key?: string, frame?: Figure}} */ ({});

export function showCounts(/** @type {Counted | null} */ latest) {
  counted = latest;
  const measurement = counted?.measurement;
  const flow = measurement
    ? `${measurement.flow.toFixed(3)} ± ${measurement.margin.toFixed(3)}`
    : "";
  setText("measurement", flow || "measuring…");
  if (byId("plot-it")) byId("plot-it").ariaDisabled = !measurement;
  const summary = measurement
    ? `Detector: flow ${flow} at density ${measurement.density.toFixed(2)}`
    : "";
  setText("detector-summary", summary);
  const [frame, key] = [held.get(NAME), `${counted?.sweeps.at(-1)} ${summary} ${state.page.id}`];
  if (!counted || !frame || !inSight.has(NAME) || !graphOf(NAME)) return;
  if (key === drawn.key && frame === drawn.frame) return;
  drawn = { key, frame };
  setProps(`plot-${NAME}`, { figure: filled(frame, counted, summary.replace("Detector: f", "F")) });
  captions.set(NAME, caption());
}

/** @param {Figure} frame @param {Counted} counted */
function filled({ data, layout }, { sweeps, flows, measurement }, text) {
  const [first, last] = [sweeps[0] ?? 0, sweeps.at(-1) ?? 0];
  /** @type {Record<string, object>} */ const traces = { counts: { x: sweeps, y: flows } };
  if (measurement) {
    const { flow, margin, from } = measurement;
    traces.measured = { x: [from, last], y: [flow, flow] };
    traces.interval = {
      x: [from, last, last, from],
      y: [-1, -1, 1, 1].map((side) => flow + side * margin),
    };
  }
  const span = layout.xaxis.range[1];
  const within = (axis, minallowed, maxallowed) => ({
    ...axis,
    autorangeoptions: { minallowed, maxallowed },
  });
  return {
    data: data.map((trace) => ({ ...trace, ...traces[trace.legendgroup] })),
    layout: {
      ...layout,
      xaxis: within(
        layout.xaxis,
        Math.max(first - 0.1 * span, 0),
        Math.max(last + 0.05 * span, first + span),
      ),
      yaxis: within(
        layout.yaxis,
        -0.01,
        Math.max(layout.yaxis.range[1], ...flows.map((q) => 1.15 * q)),
      ),
      annotations: headline(text || "Measuring…"),
    },
  };
}

on("click", "#place-detector", () => {
  const { detector, sites, length, speed } = state.settings;
  const site = Math.floor(state.page.road === "open" ? 0.75 * length : 0.1 * sites);
  change(
    detector === null
      ? { detector: site, speed: Math.max(speed, SLOWEST_PLAYBACK) }
      : { detector: null },
  );
});
on("click", "#plot-it", () => {
  if (!counted?.measurement) return;
  const { density, flow, margin } = counted.measurement;
  const dot = [density, flow, margin].map((value) => Math.round(1000 * value)).join("-");
  const others = state.settings.dots.split(",").filter((other) => other && other !== dot);
  change({ dots: [...others, dot].slice(-MOST_DOTS).join(",") });
});
