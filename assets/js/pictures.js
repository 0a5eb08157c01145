// A plot on its own, saved or printed: it gets a title, a caption and a legend, on white.

import { all, byId, on } from "./dom.js";
import { captions, cardOf, graphOf, held, inSight } from "./plots.js";
import { state } from "./store.js";

/** @param {PlotInfo} plot @returns {Figure | undefined} */
function standalone({ name, title, live }, caption = "", size = 13) {
  const figure = inSight.has(name) || !(live || held.has(name)) ? graphOf(name) : !live && held.get(name);
  if (!figure?.layout?.meta) return undefined;
  const lines = caption ? caption.split("<br>").length : 0;
  const text = `${byId(`${name}-mark`).textContent} ${title}`;
  const layout = {
    ...structuredClone(figure.layout),
    title: { text, subtitle: { text: caption }, x: 0.03, y: 1, pad: { t: 24 }, yanchor: "top" },
    margin: { ...figure.layout.margin, t: 40 + 19 * lines, autoexpand: true },
    paper_bgcolor: "#fff",
    showlegend: true,
    legend: { orientation: "h", yref: "container", y: 0, font: { size }, traceorder: "normal" },
  };
  return { data: structuredClone(figure.data), layout };
}

on("click", "[data-save=png], [data-save=svg]", (button) => {
  const { plot: name } = button.closest("[data-plot]").dataset;
  const plot = state.page.plots.find((other) => other.name === name);
  const figure = plot && standalone(plot, captions.get(plot.view));
  const { save: format } = button.dataset;
  const size = { width: 820, height: 620, scale: format === "png" ? 2 : 1 };
  if (figure) Plotly.downloadImage(figure, { format, filename: `twolane-${name}`, ...size });
});

// Paper has its own size, and room for the plots that are out of sight, so each is drawn afresh.
addEventListener("beforeprint", () => {
  for (const plot of state.page.plots) {
    const figure = standalone(plot, "", 9);
    if (!figure) continue;
    const copy = Object.assign(document.createElement("div"), { className: "printed" });
    Object.assign(figure.layout, { width: 335, height: 275, autosize: false });
    cardOf(plot.name).append(copy);
    Plotly.newPlot(copy, { ...figure, config: { staticPlot: true } });
  }
});
addEventListener("afterprint", () => {
  for (const copy of all(".printed")) [Plotly.purge(copy), copy.remove()];
});
