// A lesson's steps, which are links of the form (?name=value). The setting `done` lists the set-up,
// the steps taken and the opened "why", so that a link keeps them.

import { all, byId, on } from "./dom.js";
import { change, hasWord, setWord, state, subscribe } from "./store.js";

const STEP = '#lesson a[href^="?"]';

function tickSteps() {
  for (const [k, a] of all(STEP).entries())
    a.classList.toggle("taken", hasWord("done", `${k + 1}`));
}
const typesetting = new MutationObserver(tickSteps); // Markdown arrives after the page

subscribe(({ asked, fresh }) => {
  if (!state.page.steps || !asked.includes("done")) return;
  // Until its set-up, a lesson hides its steps and its plots, which would give the answer away.
  byId(state.page.id).classList.toggle("predicting", !hasWord("done", "setup"));
  byId("why").open = hasWord("done", "why");
  typesetting.observe(byId("lesson"), { childList: true, subtree: true });
  tickSteps();
  if (fresh) byId("watch").scrollIntoView({ block: "nearest" });
});

on("toggle", "#why", (why) => {
  if (why.open !== hasWord("done", "why")) why.scrollIntoView({ block: "nearest" });
  setWord("done", "why", why.open);
});
on("click", STEP, (link, event) => {
  event.preventDefault();
  const pairs = [...new URLSearchParams(link.search)].map((pair) => pair.join("="));
  const settings = Object.assign({}, ...pairs.map((pair) => state.page.steps?.[pair]));
  change(settings, "start" in settings);
  setWord("done", `${all(STEP).indexOf(link) + 1}`);
});
