// A lesson's buttons: the set-up, and any link of the form (?name=value) in its text.

import { byId } from "./dom.js";
import { go } from "./navigation.js";
import { readLink } from "./server.js";
import { change, queryOf, state, subscribe } from "./store.js";

// Until its set-up, a lesson hides its steps and veils its plots, which would give the answer away.
let preparedPath = null;

export function startLessons() {
  subscribe(() => {
    const { path } = document.body.dataset;
    document.body.classList.toggle(
      "predicting",
      state.panels.has("lesson") && path !== preparedPath,
    );
  });
  byId("lesson").addEventListener(
    "toggle",
    ({ target }) => target.open && bringIntoView(target),
    true,
  );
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
  preparedPath = document.body.dataset.path;
  for (const step of byId("lesson").querySelectorAll(".taken")) step.classList.remove("taken");
  go({ settings: { ...settings, embed: state.settings.embed }, fresh: true });
  bringIntoView(button.nextElementSibling);
}

async function takeStep(link) {
  const changes = Object.fromEntries(new URLSearchParams(link.search));
  const present = Object.fromEntries(new URLSearchParams(queryOf()));
  if ("sites" in changes) for (const name of ["vehicles", "light"]) delete present[name];
  const settings = await readLink(new URLSearchParams({ ...present, ...changes }));
  if (!link.isConnected) return;
  link.classList.add("taken");
  const names = Object.keys(changes).filter((name) => name in settings);
  change(Object.fromEntries(names.map((name) => [name, settings[name]])), {
    fresh: "start" in changes,
  });
}

function bringIntoView(section) {
  const behavior = matchMedia("(prefers-reduced-motion: reduce)").matches ? "auto" : "smooth";
  section.scrollIntoView({ block: "nearest", behavior });
}
