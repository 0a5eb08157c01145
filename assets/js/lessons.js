// A lesson's buttons: the set-up, and any link of the form (?name=value) in its text.

import { byId } from "./dom.js";
import { go } from "./navigation.js";
import { readLink } from "./server.js";
import { change, queryOf, state } from "./store.js";

export function startLessons() {
  // One after another, so that on a slow line each button builds on the last.
  let pending = Promise.resolve();
  byId("lesson").addEventListener("click", (event) => {
    const button = event.target.closest('[data-set-up], a[href^="?"]');
    if (!button) return;
    event.preventDefault();
    pending = pending.then(() => (button.href ? takeStep(button) : setUp(button)));
  });
}

async function setUp(button) {
  const settings = await readLink(button.dataset.setUp);
  if (!button.isConnected) return; // the user has left the lesson
  go({ settings: { ...settings, embed: state.settings.embed }, fresh: true });
  showInstructions(button.nextElementSibling);
}

async function takeStep(link) {
  const changes = Object.fromEntries(new URLSearchParams(link.search));
  const present = Object.fromEntries(new URLSearchParams(queryOf()));
  if ("sites" in changes) for (const name of ["vehicles", "light"]) delete present[name];
  const settings = await readLink(new URLSearchParams({ ...present, ...changes }));
  if (!link.isConnected) return;
  const names = Object.keys(changes).filter((name) => name in settings);
  change(Object.fromEntries(names.map((name) => [name, settings[name]])), {
    fresh: "start" in changes,
  });
}

function showInstructions(section) {
  const behavior = matchMedia("(prefers-reduced-motion: reduce)").matches ? "auto" : "smooth";
  section.scrollIntoView({ block: "nearest", behavior });
}
