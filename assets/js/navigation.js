// The address bar: which page is shown, the settings in its query, and the Back button.

import { byId, onClick, setText } from "./dom.js";
import { clearProblem, readLink, showProblem } from "./server.js";
import { config, publish, queryOf, replaceSettings, state, subscribe } from "./store.js";

const WRITE_EVERY_MS = 350; // Safari refuses more than 100 changes of address in 30 s

// Settings travel with the user from page to page. Only a jump, such as a preset or a lesson's
// set-up, starts a new chapter of the history, so Back undoes a jump and nothing else.
let chapter = history.state?.chapter ?? Date.now();
const settingsOfChapter = new Map();
let path = null;
let writeTimer = null;

const pathOf = (url) => url.pathname.slice(config.base.length).replace(/\/+$/, "");
const addressOf = (to, settings) => `${config.base}${to}?${queryOf(undefined, settings)}`;

export async function startNavigation() {
  subscribe(settingsChanged);
  document.addEventListener("click", followLink);
  addEventListener("popstate", travel);
  onClick("copy-link", copyLink);
  state.settings = await readLink(location.search.slice(1));
  show(pathOf(location));
  publish();
}

// Go to a page, or jump to other settings, in a way that Back can undo.
export function go({ to = path, settings, fresh = false }) {
  write();
  clearProblem();
  if (settings) chapter = Date.now();
  history.pushState({ chapter }, "", addressOf(to, settings));
  if (to !== path) {
    show(to);
    scrollTo(0, 0);
    byId("page-title").focus({ preventScroll: true });
  }
  replaceSettings(settings ?? state.settings, { fresh });
}

async function travel() {
  clearTimeout(writeTimer);
  writeTimer = null;
  chapter = history.state?.chapter ?? Date.now();
  const { href, search } = location;
  const settings = settingsOfChapter.get(chapter) ?? (await readLink(search.slice(1)));
  if (href !== location.href) return; // the user has moved on meanwhile
  show(pathOf(location));
  replaceSettings(settings);
}

function settingsChanged() {
  settingsOfChapter.set(chapter, state.settings);
  document.body.classList.toggle("embedded", state.settings.embed === 1);
  byId("full-page").href = addressOf(path, { ...state.settings, embed: 0 });
  for (const link of byId("menu").children) link.search = queryOf();
  if (writeTimer) return;
  write();
  writeTimer = setTimeout(() => {
    writeTimer = null;
    write();
  }, WRITE_EVERY_MS);
}

function write() {
  const address = addressOf(path);
  if (address !== location.pathname + location.search || !history.state) {
    history.replaceState({ chapter }, "", address);
  }
}

function followLink(event) {
  const link = event.target.closest("a[href]");
  if (!link || link.target || event.defaultPrevented || link.origin !== location.origin) return;
  if (!(pathOf(link) in config.pages)) return;
  link.search = queryOf();
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go({ to: pathOf(link) });
}

function show(to) {
  if (to === path) return;
  path = to;
  const page = config.pages[path];
  state.panels = new Set((state.settings.embed && page.embeddedPanels) || page.panels);
  for (const node of document.querySelectorAll("[data-panel]")) {
    node.hidden = !node.dataset.panel.split(" ").some((name) => state.panels.has(name));
  }
  for (const id of ["lesson", "article"]) {
    window.dash_clientside.set_props(id, { children: page[id] ?? null });
  }
  const section = path.split("/")[0];
  for (const link of byId("menu").children) {
    link.ariaCurrent = pathOf(link) === section ? "page" : null;
  }
  const cards = [...byId("plots").children];
  const rank = (card) => page.panels.indexOf(card.dataset.panel);
  const plots = cards.filter((card) => !card.hidden).sort((a, b) => rank(a) - rank(b));
  for (const card of cards) {
    card.style.setProperty("--rank", plots.indexOf(card));
    card.classList.toggle("first", card === plots[0]);
  }
  Object.assign(document.body.dataset, {
    page: page.lesson ? "lesson" : section || "explore",
    path,
    plots: plots.length,
    road: ["ring", "open"].find((name) => state.panels.has(name)) ?? "",
  });
  document.title = `${page.title} · twolane`;
  setText("page-title", page.title);
}

async function copyLink() {
  write();
  try {
    await navigator.clipboard.writeText(location.href);
  } catch {
    // A page served over plain HTTP to a classroom has no clipboard.
    showProblem("Copy this link:", [location.href]);
    return;
  }
  setText("copy-link", "Copied");
  setText("copied", "The link is copied.");
  setTimeout(() => {
    setText("copy-link", "Copy link");
    setText("copied", "");
  }, 2000);
}
