// One legend for all the plots in view, since a method looks the same on each.

import { byId, element } from "./dom.js";

let shown = "";

export function showLegend(figures) {
  const entries = new Map();
  const traces = figures.flatMap(([, figure]) => figure.data);
  for (const mode of ["markers", "lines"]) {
    for (const { name, line, marker, opacity, ...trace } of traces) {
      if (trace.mode === mode && trace.showlegend !== false)
        entries.set(name, { line, marker, opacity });
    }
  }
  // Pins come last, though they are drawn first.
  for (const [name, style] of [...entries].filter(([key]) => key.startsWith("Pin "))) {
    entries.delete(name);
    entries.set(name, style);
  }
  if (figures.some(([, figure]) => figure.live)) entries.set("Live road", {});
  const description = JSON.stringify([...entries]);
  if (description === shown) return;
  shown = description;
  byId("legend").replaceChildren(
    ...[...entries].map(([name, style]) => element("li", {}, swatch(style), name)),
  );
}

function swatch({ line, marker, opacity = 1 }) {
  if (!line && !marker) return element("span", { className: "live-marker on" });
  const node = element("span", { className: line ? "swatch" : `swatch ${marker.symbol ?? "dot"}` });
  node.style.opacity = opacity;
  if (line) node.style.height = `${Math.max(line.width, 3)}px`;
  node.style.background = line?.dash ? dashes(line) : (line ?? marker).color;
  return node;
}

function dashes({ color, dash }) {
  let end = 0;
  const stops = dash.split(",").map((length, index) => {
    const start = end;
    end += parseFloat(length);
    return `${index % 2 ? "transparent" : color} ${start}px ${end}px`;
  });
  return `repeating-linear-gradient(90deg, ${stops.join(", ")})`;
}
