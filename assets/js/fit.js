// The Fit button, and the report that follows.

import { byId, element, onClick, saveText, setText } from "./dom.js";
import { go } from "./navigation.js";
import { observations } from "./observations.js";
import { ask } from "./server.js";
import { queryOf, state, subscribe } from "./store.js";

let fitted = null;
let running = null;

export function startFit() {
  onClick("fit", () => (running ? running.stop.abort() : fit()));
  onClick("to-road", () => {
    go({ to: "", settings: { ...state.settings, ...fitted.settings, axis: "calibrated" } });
  });
  onClick("to-report", () => {
    byId("fit-heading").focus({ preventScroll: true });
    byId("fit-report").scrollIntoView({ block: "nearest" });
  });
  onClick("fit-json", () => {
    const text = JSON.stringify({ ...fitted.result, ...fitted.labels }, null, 2);
    saveText("twolane-fit.json", "application/json", text);
  });
  // A fit belongs to the data it was made from.
  subscribe(() => {
    if (running && running.version !== observations.version) running.stop.abort();
    byId("fit-report").hidden = byId("after-fit").hidden = fitted?.version !== observations.version;
  });
}

async function fit() {
  const { totals, version, labels } = observations;
  const stop = new AbortController();
  running = { version, stop };
  const bar = Object.assign(byId("fit-progress"), { hidden: false, value: 0 });
  setText("fit", "Stop");
  setText("data-problem", "");
  try {
    const onProgress = (fraction) => (bar.value = fraction);
    const view = await ask("fit", queryOf(["seed"]), {
      body: { totals },
      signal: stop.signal,
      onProgress,
    });
    fitted = { ...view, version, labels };
    const row = ([name, ...cells]) =>
      element(
        "tr",
        {},
        element("th", { scope: "row" }, name),
        ...cells.map((c) => element("td", {}, c)),
      );
    byId("fit-rows").replaceChildren(...view.rows.map(row));
    byId("fit-remarks").replaceChildren(
      ...view.result.remarks.map((line) => element("li", {}, line)),
    );
    if (state.panels.has("data")) go({ settings: { ...state.settings, ...view.settings } });
  } catch (error) {
    if (!stop.signal.aborted) setText("data-problem", error.message);
  } finally {
    running = null;
    bar.hidden = true;
    setText("fit", "Fit");
  }
}
