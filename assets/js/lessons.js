// A lesson's buttons: the set-up, and any link of the form (?name=value) in its text.

import { byId } from "./dom.js";
import { go } from "./navigation.js";
import { readLink } from "./server.js";
import { queryOf, replaceSettings, state } from "./store.js";

export function startLessons() {
  byId("lesson").addEventListener("click", async (event) => {
    const button = event.target.closest("[data-set-up]");
    const step = event.target.closest('a[href^="?"]');
    if (button) {
      const settings = await readLink(button.dataset.setUp);
      go({ settings: { ...settings, embed: state.settings.embed }, fresh: true });
      showInstructions(button.nextElementSibling);
    } else if (step) {
      event.preventDefault();
      const query = new URLSearchParams(queryOf());
      const changes = new URLSearchParams(step.search);
      for (const [name, value] of changes) query.set(name, value);
      replaceSettings(await readLink(query), { fresh: changes.has("start") });
    }
  });
}

function showInstructions(section) {
  const behavior = matchMedia("(prefers-reduced-motion: reduce)").matches ? "auto" : "smooth";
  section.scrollIntoView({ block: "nearest", behavior });
}
