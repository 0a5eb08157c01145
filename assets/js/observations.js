// The user's detector file. The browser keeps it, and sends it again when a choice changes.

import { byId, element, onClick, optionsOf, setText } from "./dom.js";
import { ask } from "./server.js";
import { config, publish } from "./store.js";

const ROLES = {
  time: "Time",
  date: "Date, if apart",
  site: "Site",
  lane: "Lane",
  flow: "Flow",
  speed: "Speed",
  flow2: "Second lane's flow",
  speed2: "Second lane's speed",
};
// A choice is about one sheet, or one set of columns, and is forgotten when that changes.
const OUTDATED_BY = {
  sheet: /^(?!sheet)/,
  column: /^(site|driving_lane)$/,
  site: /^driving_lane$/,
};

// What is plotted. No totals means the built-in example.
export const observations = { totals: null, version: 0, labels: {} };

let example;
let upload = null;

export function startObservations() {
  example = { name: byId("data-name").textContent, credit: byId("data-credit").textContent };
  observations.labels = { source: `${example.name}. ${example.credit}` };
  const picker = element("input", { type: "file", hidden: true, accept: ".csv,.tsv,.txt,.xlsx" });
  byId("source").append(picker);
  onClick("upload", () => picker.click());
  picker.addEventListener("change", () => {
    if (picker.files[0]) load(picker.files[0]);
    picker.value = "";
  });
  onClick("example", () => {
    upload?.abort();
    byId("reading").hidden = true;
    setText("data-problem", "");
    use(null, example, { source: `${example.name}. ${example.credit}` });
    byId("upload").focus();
  });
  byId("source").addEventListener("dragover", (event) => event.preventDefault());
  byId("source").addEventListener("drop", (event) => {
    event.preventDefault();
    if (event.dataTransfer.files[0]) load(event.dataTransfer.files[0]);
  });
}

function use(totals, { name, credit }, labels) {
  Object.assign(observations, { totals, labels, version: observations.version + 1 });
  setText("data-name", name);
  setText("data-credit", credit);
  byId("example").hidden = totals === null;
  publish();
}

function refuse(name, reason) {
  setText(
    "data-problem",
    `${name} was not loaded. ${reason} The plots still show the data named above.`,
  );
}

async function load(file) {
  if (file.size > config.limits.fileBytes) {
    const limit = config.limits.fileBytes / 2 ** 20;
    refuse(file.name, `It is larger than the limit of ${limit} MB. Export one site or fewer days.`);
    return;
  }
  try {
    // A copy, as a file that is edited on disk can no longer be sent.
    await read({ name: file.name, content: new Blob([await file.arrayBuffer()]), choices: {} });
  } catch {
    refuse(file.name, "The browser could not open it.");
  }
}

async function read(file) {
  upload?.abort();
  upload = new AbortController();
  const { signal } = upload;
  setText("data-problem", "");
  setText("upload", "Reading…");
  try {
    const query = new URLSearchParams(file.choices);
    const result = await ask("observations", query, { body: file.content, signal, patience: 180 });
    if (result.error) refuse(file.name, result.error);
    else {
      const name = [file.name, result.site].filter(Boolean).join(", site ");
      const credit = "Your file. The server has read it and kept nothing.";
      use(result.totals, { name, credit }, { source: file.name, site: result.site });
    }
    // A file that no choice can mend leaves the last one's account in place.
    if (!result.error || result.needs) showReading(result, file);
  } catch (error) {
    if (!signal.aborted) refuse(file.name, error.message);
  } finally {
    if (upload.signal === signal) setText("upload", "Load your own file");
  }
}

function showReading(result, file) {
  const focused = document.activeElement.id;
  const chooser = (name, label, options, value, reason = "") => {
    const id = `choice-${name}`;
    const input = element("select", { id }, ...optionsOf(options));
    input.value = value ?? "";
    input.addEventListener("change", () => {
      const outdated = OUTDATED_BY[name.replace(/^column_.*/, "column")];
      const kept = Object.entries(file.choices).filter(([other]) => !outdated?.test(other));
      file.choices = { ...Object.fromEntries(kept), [name]: input.value };
      read(file);
    });
    const parts = [element("label", { htmlFor: id }, label), input, element("small", {}, reason)];
    return element("div", { className: value === null ? "needed" : "" }, ...parts);
  };
  byId("assumptions").replaceChildren(
    ...result.assumptions.map((a) => chooser(a.name, a.label, a.options, a.value, a.reason)),
  );
  const headings = Object.fromEntries([["", "(none)"], ...result.headings.map((h) => [h, h])]);
  byId("columns").replaceChildren(
    ...Object.entries(ROLES).map(([role, label]) => {
      const name = `column_${role}`;
      return chooser(name, label, headings, file.choices[name] ?? result.columns[role] ?? "");
    }),
  );
  const leftOut = result.left_out.map((line) => `Left out ${line}.`);
  const lines = [...leftOut, ...result.notes];
  if (!result.error && leftOut.length === 0) lines.unshift("No rows were left out.");
  byId("left-out").replaceChildren(...lines.map((line) => element("li", {}, line)));
  if (result.needs === "columns") byId("columns-fold").open = true;
  byId("reading").hidden = false;
  byId(focused)?.focus();
}
