// Draws the server's figures with Plotly, and lays the live road's marker over them.

import { byId, element, isShown, setText } from "./dom.js";
import { showLegend } from "./legend.js";
import { reportTrouble } from "./server.js";
import { change, config, subscribe } from "./store.js";
import { onThemeChange, themed } from "./theme.js";

const OPTIONS = { displayModeBar: false, doubleClick: false, showTips: false };

const figures = new Map(); // by panel: the latest figure, with the parameters it was made from
const drawn = new Map(); // by panel: the figure and the size now on the screen
let plotly;
let liveValues = null;

export const shownFigures = () => [...figures].filter(([name]) => isShown(byId(`plot-${name}`)));

export function startPlots() {
  const resizes = new ResizeObserver(() => requestAnimationFrame(render));
  for (const graph of document.querySelectorAll(".graph")) resizes.observe(graph.parentElement);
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
      const isNew = !graph.data;
      drawn.set(name, now);
      await Plotly.react(graph, data, { ...layout, width, height }, OPTIONS);
      if (isNew) graph.on("plotly_click", ({ points }) => choose(name, points[0]));
      graph.classList.toggle("clickable", Boolean(now.figure.click));
    }),
  );
  showLiveValues(liveValues);
}

function choose(name, point) {
  const { click, parameters } = figures.get(name);
  if (!click || point.z === null) return;
  const patch = Object.entries(click).map(([setting, part]) => [setting, point[part]]);
  // While new plots are on their way, an old point may be for a ring of another size.
  if (!("vehicles" in click) || parameters.sites === liveValues?.sites) {
    change(Object.fromEntries(patch));
  }
}

// The marker is an element over the plot: moving it costs nothing, and a redraw would.
export function showLiveValues(values) {
  liveValues = values;
  for (const [name, { figure, width, height }] of drawn) {
    if (!figure.live) continue;
    const { margin, xaxis, yaxis } = figure.layout;
    const share = (value, { range: [low, high] }) =>
      Math.min(Math.max((value - low) / (high - low), 0), 1);
    const [x, y] = figure.live.map((quantity) => values?.[quantity]);
    const left = margin.l + share(x, xaxis) * (width - margin.l - margin.r);
    const top = height - margin.b - share(y, yaxis) * (height - margin.t - margin.b);
    const marker = byId(`plot-${name}`).nextElementSibling;
    marker.classList.toggle("on", Number.isFinite(left + top));
    marker.style.translate = `${left}px ${top}px`;
  }
}
