// Draws the server's figures with Plotly, and lays the live road's marker over them.

import { byId, element, isShown, setText } from "./dom.js";
import { showLegend } from "./legend.js";
import { reportTrouble } from "./server.js";
import { change, config, state, subscribe } from "./store.js";
import { onThemeChange, themed } from "./theme.js";

const OPTIONS = { displayModeBar: false, doubleClick: false, showTips: false };
const CLICK_REACH = 30; // pixels

const figures = new Map(); // by panel: the latest figure, with the parameters it was made from
const drawn = new Map(); // by panel: the figure and the size now on the screen
let plotly;
let liveValues = null;

export const shownFigures = () => [...figures].filter(([name]) => isShown(byId(`plot-${name}`)));

export function startPlots() {
  const resizes = new ResizeObserver(() => requestAnimationFrame(render));
  for (const graph of document.querySelectorAll(".graph")) {
    resizes.observe(graph.parentElement);
    graph.addEventListener("click", (event) => choose(graph.id.replace("plot-", ""), event));
  }
  onThemeChange(() => {
    drawn.clear();
    render();
  });
  subscribe(() => showLegend(shownFigures()));
}

// Plotly is most of the first load, so the road does not wait for it.
export function loadPlotly() {
  plotly ??= new Promise(function load(resolve) {
    const script = element("script", { src: config.plotly });
    script.onload = () => {
      reportTrouble("plotly", null);
      resolve(window.Plotly);
    };
    script.onerror = () => {
      reportTrouble("plotly", "lost");
      script.remove();
      setTimeout(load, 2000, resolve);
    };
    document.head.append(script);
  });
  return plotly;
}

export async function draw(fresh, parameters) {
  for (const [name, figure] of Object.entries(fresh)) {
    figures.set(name, { ...figure, parameters });
    setText(`${name}-summary`, figure.summary);
  }
  showLegend(shownFigures());
  await render();
}

async function render() {
  if (shownFigures().length === 0) return;
  const Plotly = await loadPlotly();
  // Measured before anything is drawn, so that the browser lays the page out once.
  const due = shownFigures()
    .map(([name, figure]) => {
      const { clientWidth: width, clientHeight: height } = byId(`plot-${name}`).parentElement;
      return { name, figure, width, height };
    })
    .filter((now) =>
      ["figure", "width", "height"].some((k) => now[k] !== drawn.get(now.name)?.[k]),
    );
  const themedFigures = themed(due.map(({ figure: { data, layout } }) => ({ data, layout })));
  await Promise.all(
    due.map(async (now, index) => {
      const { name, width, height } = now;
      const { data, layout } = themedFigures[index];
      const graph = byId(`plot-${name}`);
      drawn.set(name, now);
      await Plotly.react(graph, data, { ...layout, width, height }, OPTIONS);
      graph.classList.toggle("clickable", Boolean(now.figure.click));
    }),
  );
  showLiveValues(liveValues);
}

// Where a pair of values lies on a plot, in pixels from its corner.
function pixelOf({ figure: { layout }, width, height }, x, y) {
  const { margin, xaxis, yaxis } = layout;
  const share = (value, { range: [low, high] }) =>
    value !== null && low <= value && value <= high ? (value - low) / (high - low) : Number.NaN;
  return {
    left: margin.l + share(x, xaxis) * (width - margin.l - margin.r),
    top: height - margin.b - share(y, yaxis) * (height - margin.t - margin.b),
  };
}

// Plotly's own click reports the last point hovered over, which a quick click or a tap outruns.
function choose(name, event) {
  const plot = drawn.get(name);
  if (!plot?.figure.click) return;
  const { click, data, parameters } = plot.figure;
  const corner = event.currentTarget.getBoundingClientRect();
  let nearest = { distance: CLICK_REACH };
  for (const point of data.filter((trace) => trace.hovertemplate).flatMap(pointsOf)) {
    const { left, top } = pixelOf(plot, point.x, point.y);
    const distance = Math.hypot(
      corner.left + left - event.clientX,
      corner.top + top - event.clientY,
    );
    if (distance < nearest.distance) nearest = { point, distance };
  }
  const { point } = nearest;
  // While new plots are on their way, an old point may be for a ring of another size.
  const isOutdated = "vehicles" in click && parameters.sites !== state.settings.sites;
  if (!point || point.z === null || isOutdated) return;
  change(
    Object.fromEntries(Object.entries(click).map(([setting, part]) => [setting, point[part]])),
  );
}

// A trace's points, or a heat map's cells.
export function pointsOf({ x, y, z, customdata, error_x, error_y }) {
  if (z) return y.flatMap((up, row) => x.map((across, k) => ({ x: across, y: up, z: z[row][k] })));
  return x.map((_, k) => ({
    x: x[k],
    y: y[k],
    x_95: error_x?.array[k],
    y_95: error_y?.array[k],
    count: customdata?.[k],
  }));
}

// The marker is an element over the plot: moving it costs nothing, and a redraw would.
export function showLiveValues(values) {
  liveValues = values;
  for (const [name, plot] of drawn) {
    if (!plot.figure.live) continue;
    const { left, top } = pixelOf(plot, ...plot.figure.live.map((quantity) => values?.[quantity]));
    const marker = byId(`plot-${name}`).nextElementSibling;
    marker.classList.toggle("on", Number.isFinite(left + top));
    marker.classList.toggle("settling", Boolean(values?.isSettling));
    marker.style.translate = `${left}px ${top}px`;
  }
}
