// What the user is told when a request is waiting or has failed.

import { byId, on, setText } from "./dom.js";

const troubles = new Map();
/** @type {Map<unknown, () => void>} */
const retries = new Map();

on("click", "#dismiss", () => clearProblem());
on("click", "#try-again", () => {
  const failed = [...retries.values()];
  clearProblem();
  for (const retry of failed) retry();
});

/** A request's `onTrouble`. */
export const troubleReporter = (source = Symbol()) => (kind) => {
  if (kind) troubles.set(source, kind);
  else troubles.delete(source);
  const isLost = [...troubles.values()].includes("lost");
  byId("lost").hidden = !isLost;
  byId("busy").hidden = isLost || troubles.size === 0;
};

/** @param {string} heading @param {string[]} lines @param {{source?: unknown, retry?: () => void}} how */
export function showProblem(heading, lines, { source, retry } = {}) {
  if (retry) retries.set(source, retry);
  byId("messages").hidden = false;
  byId("try-again").hidden = retries.size === 0;
  setText("problem-heading", heading);
  setText("problem-lines", lines.join("\n"));
}

/** With a source, only once everything that failed has recovered. */
export function clearProblem(source) {
  if (source && !(retries.delete(source) && retries.size === 0)) return;
  retries.clear();
  byId("messages").hidden = true;
}
