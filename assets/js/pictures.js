// A plot on its own, saved or printed: it gets a title, a caption and a legend, on white.

import { all, byId, on } from "./dom.js";
import { captions, cardOf, graphOf, held, inSight } from "./plots.js";
import { isShown, state } from "./store.js";

/** What the plot shows, zoom included, or undefined if it has nothing yet. */
function standalone(/** @type {string} */ name, caption = "") {
  const { data, layout } = (!inSight.has(name) && held.get(name)) || graphOf(name) || {};
  if (!layout?.meta) return undefined;
  const text = `${byId(`${name}-mark`).textContent} ${byId(`${name}-title`).textContent}`;
  const figure = structuredClone({ data, layout: { ...layout, ...state.config.paper } });
  Object.assign(figure.layout.title, { text, subtitle: { text: caption } });
  Object.assign(figure.layout.margin, { t: caption ? 58 + 16 * caption.split("<br>").length : 40 });
  figure.layout.xaxis.automargin = true;
  return figure;
}

on("click", "[data-picture]", ({ dataset: { picture: name, format } }) => {
  const figure = standalone(name, captions.get(name));
  const size = { width: 820, height: 620, scale: format === "png" ? 2 : 1 };
  if (figure) window.Plotly.downloadImage(figure, { format, filename: `twolane-${name}`, ...size });
});

// Paper has its own size, and room for the plots that are out of sight, so each is drawn afresh.
addEventListener("beforeprint", () => {
  if (!isShown()) return;
  for (const copy of all(".printed")) copy.remove();
  for (const { name, live, alone, only } of state.page.plots) {
    const figure = (inSight.has(name) || !(live || alone || only)) && standalone(name);
    if (!cardOf(name).classList.toggle("has-copy", Boolean(figure)) || !figure) continue;
    const copy = Object.assign(document.createElement("div"), { className: "printed" });
    const layout = { ...figure.layout, ...state.config.printed };
    window.Plotly.newPlot(cardOf(name).appendChild(copy), figure.data, layout, {
      staticPlot: true,
    });
  }
});
