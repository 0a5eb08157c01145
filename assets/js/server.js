// The page's side of the network: what it asks, and what it tells the user when that goes wrong.

import { byId, element, setText } from "./dom.js";
import { request } from "./network.js";
import { config } from "./store.js";

const troubles = new Map();

export function reportTrouble(source, kind) {
  if (kind) troubles.set(source, kind);
  else troubles.delete(source);
  const kinds = [...troubles.values()];
  const busy = kinds.length ? "The server is busy. Trying again…" : "";
  setText("connection", kinds.includes("lost") ? "Reconnecting to the server…" : busy);
}

export function showProblem(heading, lines = []) {
  const dismiss = element("button", { type: "button", onclick: clearProblem }, "Dismiss");
  const list = element("ul", {}, ...lines.map((line) => element("li", {}, line)));
  const words = element("div", {}, element("strong", {}, heading), lines.length ? list : "");
  byId("messages").replaceChildren(words, dismiss);
}

export const clearProblem = () => byId("messages").replaceChildren();

function visible() {
  if (!document.hidden) return undefined;
  return new Promise((resolve) => {
    document.addEventListener("visibilitychange", resolve, { once: true });
  });
}

export function ask(route, query, options = {}) {
  const source = Symbol(route);
  return request(`${config.base}api/${route}?${query}`, {
    ready: visible,
    onTrouble: (kind) => reportTrouble(source, kind),
    ...options,
  });
}

// Links are read by the server, so that there is one parser and one set of messages.
export async function readLink(query) {
  try {
    const { settings, problems } = await ask("settings", query);
    if (problems.length) {
      showProblem(
        "Part of this link could not be used. Its other settings are in place.",
        problems,
      );
    }
    return settings;
  } catch (error) {
    showProblem("This link could not be read, so the defaults are in place.", [error.message]);
    return config.defaults;
  }
}
