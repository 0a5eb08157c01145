// Saving what is plotted. The CSV is made from the figures themselves, so it cannot differ.

import { byId, element, onClick, optionsOf, saveFile, saveText } from "./dom.js";
import { loadPlotly, pointsOf, shownFigures } from "./plots.js";
import { ask } from "./server.js";
import { config, queryOf } from "./store.js";
import { themed } from "./theme.js";

const COLUMNS = ["plot", "curve", "x_axis", "y_axis", "x", "y", "x_95", "y_95", "z", "count"];

const titleOf = (name) => byId(`${name}-title`).textContent;

export function startDownloads() {
  const menu = byId("downloads");
  menu.addEventListener("toggle", () => {
    const titles = shownFigures().map(([name]) => [name, titleOf(name)]);
    byId("save-which").replaceChildren(...optionsOf(Object.fromEntries(titles)));
  });
  menu.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    menu.open = false;
    menu.firstElementChild.focus();
  });
  document.addEventListener("click", (event) => {
    if (event.isTrusted && !menu.contains(event.target)) menu.open = false;
  });
  onClick("save-csv", () => saveText("twolane-plots.csv", "text/csv", plottedNumbers()));
  for (const format of ["png", "svg"]) onClick(`save-${format}`, () => savePicture(format));
  onClick("save-table", async () => {
    saveText("twolane-sweep.csv", "text/csv", await ask("sweep", queryOf(), { patience: 120 }));
  });
}

function plottedNumbers() {
  const rows = shownFigures().flatMap(([name, { data, layout, parameters }]) => {
    const axes = { x_axis: layout.xaxis.title.text, y_axis: layout.yaxis.title.text };
    return data.flatMap((trace) =>
      pointsOf(trace).map((point) => ({
        ...parameters,
        plot: name,
        curve: trace.name,
        ...axes,
        ...point,
      })),
    );
  });
  const columns = [...new Set([...COLUMNS, ...rows.flatMap(Object.keys)])];
  const lines = [columns, ...rows.map((row) => columns.map((column) => row[column]))];
  // The byte-order mark tells Excel that the text is UTF-8.
  return `\ufeff${lines.map((line) => line.map(cell).join(",")).join("\n")}\n`;
}

function cell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = /^\s*[=+\-@]/.test(value) ? `'${value}` : value; // or a spreadsheet would run it
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// A picture stands alone, so it gets a title, its parameters and a legend, on white.
async function savePicture(format) {
  const [name, figure] = shownFigures().find(([key]) => key === byId("save-which").value) ?? [];
  if (!figure) return;
  const symbols = Object.entries(config.symbols).filter(([key]) => key in figure.parameters);
  const rates = symbols.map(([key, symbol]) => `${symbol} = ${figure.parameters[key]}`);
  const { sites, update } = figure.parameters;
  const caption = [...rates, sites && `${sites} sites`, update === "parallel" && "parallel update"];
  const layout = {
    ...figure.layout,
    title: { text: titleOf(name), subtitle: { text: caption.filter(Boolean).join(", ") }, x: 0.08 },
    margin: { l: 72, r: 24, t: 84, b: 60 },
    showlegend: true,
    legend: { orientation: "h", y: -0.16, yanchor: "top" },
  };
  const paper = document.body.appendChild(element("div", { className: "light-theme" }));
  const picture = themed({ data: figure.data, layout }, paper);
  paper.remove();
  const Plotly = await loadPlotly();
  const size = { width: 820, height: 620, scale: format === "png" ? 2 : 1 };
  saveFile(`twolane-${name}.${format}`, await Plotly.toImage(picture, { format, ...size }));
}
