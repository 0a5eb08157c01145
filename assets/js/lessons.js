// A lesson's steps, which are links of the form (?name=value). The setting `done` lists the set-up,
// the steps taken and the opened "why", so that a link keeps them.

import { patiently } from "./callbacks.js";
import { all, byId, on } from "./dom.js";
import { showProblem } from "./messages.js";
import { post } from "./network.js";
import { allBut, change, queryOf, setWord, state, subscribe } from "./store.js";

const STEP = '#lesson a[href^="?"]';
const isDone = (/** @type {string} */ part) => state.settings.done.split(",").includes(part);

function tickSteps() {
  for (const [k, link] of all(STEP).entries()) link.classList.toggle("taken", isDone(`${k + 1}`));
}
const typesetting = new MutationObserver(tickSteps); // Markdown arrives after the page

subscribe(({ asked, fresh }) => {
  if (!state.page.isLesson || !asked.includes("done")) return;
  // Until its set-up, a lesson hides its steps and its plots, which would give the answer away.
  byId(state.page.id).classList.toggle("predicting", !isDone("setup"));
  byId("why").open = isDone("why");
  typesetting.observe(byId("lesson"), { childList: true, subtree: true });
  tickSteps();
  if (fresh) byId("watch").scrollIntoView({ block: "nearest" });
});

on("toggle", "#why", (why) => {
  if (why.open === isDone("why")) return;
  setWord("done", "why", why.open);
  why.scrollIntoView({ block: "nearest" });
});

// One after another, so that on a slow line each step builds on the last.
let pending = Promise.resolve();
on("click", STEP, (link, event) => {
  event.preventDefault();
  pending = pending.then(async () => {
    const url = `${state.config.base}api/step?${queryOf(allBut([]))}`;
    const { settings, fresh, problems } = await post(url, { query: link.search.slice(1) }, patiently());
    if (!link.isConnected) return;
    change(settings, fresh);
    setWord("done", `${all(STEP).indexOf(link) + 1}`);
    if (problems.length) showProblem("Part of this step could not be used.", problems);
  }).catch((error) => showProblem("This step could not be taken.", [error.message]));
});
