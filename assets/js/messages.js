// What the user is told when a request is waiting or has failed.

import { byId, on, setText } from "./dom.js";

const troubles = new Map();
const retries = /** @type {Map<unknown, () => void>} */ (new Map()); // by what has failed

export function reportTrouble(source, /** @type {Trouble} */ kind) {
  if (!kind) troubles.delete(source);
  else troubles.set(source, kind);
  byId("lost").hidden = ![...troubles.values()].includes("lost");
  byId("busy").hidden = troubles.size === 0 || !byId("lost").hidden;
}

/** With `retry`, the message offers it, and goes once every such `source` has recovered.
 * @type {(text: string, source?: unknown, retry?: () => void) => void} */
export function showProblem(text, source, retry) {
  if (retry) retries.set(source, retry);
  byId("messages").hidden = false;
  byId("try-again").hidden = retries.size === 0;
  setText("problem", text);
}

export function recovered(source) {
  if (retries.delete(source) && retries.size === 0) byId("messages").hidden = true;
}

on("click", "#dismiss, #try-again", ({ id }) => {
  byId("messages").hidden = true;
  if (id === "try-again") for (const retry of retries.values()) retry();
  retries.clear();
});
