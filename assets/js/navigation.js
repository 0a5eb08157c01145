// The address bar: which page is shown, the settings in its query, and the Back button.

import { call } from "./callbacks.js";
import { all, byId, on, propsOf } from "./dom.js";
import { openFeeds } from "./gate.js";
import { clearProblem, showProblem } from "./messages.js";
import { held } from "./plots.js";
import { change, publish, queryOf, state, subscribe } from "./store.js";

const WRITE_EVERY_MS = 350; // Safari refuses more than 100 changes of address in 30 s

// Settings travel with the user from page to page. Only a jump, such as a preset or a lesson's
// set-up, starts a new chapter of the history, so Back undoes a jump and nothing else.
let chapter = history.state?.chapter ?? Date.now();
const settingsOfChapter = new Map();
let opening = null;
let writeTimer = 0;

const pathOf = (url) => url.pathname.slice(state.config.base.length).replace(/\/+$/, "");
const pageOnly = (settings) => Object.fromEntries(Object.entries(settings).filter(([name]) => state.config.specs[name].page_only));

function addressOf(path, patch = {}) {
  const { base, defaults, alwaysInLink } = state.config;
  const settings = { ...state.settings, ...(path === state.page.path ? {} : pageOnly(defaults)), ...patch };
  const names = Object.keys(defaults).filter((n) => alwaysInLink.includes(n) || settings[n] !== defaults[n]);
  return `${base}${path}?${queryOf(names, settings)}`;
}

/** Show what the address bar says. The server reads the query, so that there is one parser. */
export async function open() {
  opening?.abort();
  opening = new AbortController();
  const { signal } = opening;
  chapter = history.state?.chapter ?? Date.now();
  const address = { path: pathOf(location), query: location.search.slice(1), shown: state.page?.id };
  try {
    const { id, settings, problems } = await call("address", address, { signal });
    while (!byId(id) && !signal.aborted) await new Promise((go) => setTimeout(go, 5));
    signal.throwIfAborted();
    opening = null;
    clearProblem();
    if (problems.length) showProblem("Part of this link could not be used. The rest is in place.", problems);
    const isNewPage = id !== state.page?.id;
    if (isNewPage) enter(propsOf("page-info")?.data);
    publish({ ...(settingsOfChapter.get(chapter) ?? settings), ...pageOnly(settings) }, { isNewPage });
    byId(id).classList.add("ready");
    if (isNewPage && address.shown) byId("page-title").focus({ preventScroll: true });
  } catch (/** @type {any} */ error) {
    if (!signal.aborted) showProblem("This page could not be opened.", [error.message], { retry: open });
  }
}

function enter(/** @type {PageInfo} */ page) {
  state.page = page;
  held.clear();
  openFeeds();
  document.title = `${page.title} · twolane`;
  for (const link of all("#menu a")) link.ariaCurrent = pathOf(link) === page.path.split("/")[0] ? "page" : null;
  scrollTo(0, 0);
}

/** Make a change that Python has described; also Dash's callback for the store "change". */
export function apply(/** @type {Change} */ { settings, jump, fresh, to }) {
  write();
  if (jump) chapter = Date.now();
  if (jump || to !== undefined) history.pushState({ chapter }, "", addressOf(to ?? state.page.path, settings));
  if (to !== undefined) open();
  change(settings, fresh);
}

function write() {
  if (opening) return;
  const address = addressOf(state.page.path);
  const isWritten = history.state && address === location.pathname + location.search;
  if (!isWritten) history.replaceState({ chapter }, "", address);
}

subscribe(() => {
  settingsOfChapter.set(chapter, state.settings);
  document.body.classList.toggle("embedded", state.settings.embed === 1);
  byId("full-page").href = addressOf(state.page.path, { embed: 0 });
  if (writeTimer) return;
  write();
  writeTimer = setTimeout(() => [(writeTimer = 0), write()], WRITE_EVERY_MS);
});

addEventListener("popstate", open);
on("click", "button[data-change]", (button) => apply(JSON.parse(button.dataset.change)));
on("change", "#preset", (list) => apply(JSON.parse(list.selectedOptions[0].dataset.change)));
for (const type of ["click", "auxclick", "contextmenu"]) {
  on(type, 'a[href]:not([target], [href^="?"])', (link, event) => {
    if (!state.page || link.origin !== location.origin || !state.config.paths.includes(pathOf(link))) return;
    if (!link.hash) link.href = addressOf(pathOf(link));
    if (type !== "click" || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    event.stopPropagation(); // or a dcc.Link would navigate as well
    if (link.hash && pathOf(link) === state.page.path) byId(link.hash.slice(1))?.scrollIntoView();
    else apply({ settings: {}, to: pathOf(link) });
  });
}

on("click", "#copy-link", async (button) => {
  write();
  try {
    await navigator.clipboard.writeText(location.href);
    button.classList.add("active");
    setTimeout(() => button.classList.remove("active"), 2000);
  } catch {
    showProblem("Copy this link:", [location.href]); // plain HTTP has no clipboard
  }
});
