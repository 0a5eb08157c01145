// Keeps each shown view up to date, with one request in flight for each.
// Dash's callbacks drop every reply that is overtaken, so a dragged slider would draw nothing.

import { byId, isShown, setText } from "./dom.js";
import { Refusal } from "./network.js";
import { observations } from "./observations.js";
import { draw } from "./plots.js";
import { ask, clearProblem, showProblem } from "./server.js";
import { config, publish, queryOf, state, subscribe } from "./store.js";

const SLOW_MS = 350; // a wait longer than this shows progress

const waits = new Map();

export function startFeeds() {
  const feeds = Object.entries(config.feeds).map(([route, needs]) => new Feed(route, needs));
  for (const feed of feeds) subscribe(() => feed.refresh());
  byId("map-fold").addEventListener("toggle", (event) => {
    publish();
    if (event.target.open) event.target.scrollIntoView({ block: "nearest" });
  });
}

class Feed {
  #shown = null;
  #job = null;
  #hasFailed = false;

  constructor(route, { panels, needs }) {
    Object.assign(this, { route, panels, needs });
  }

  #wanted() {
    if (!this.panels.some((name) => state.panels.has(name))) return null;
    if (this.route === "map" && !isShown(byId("plot-map"))) return null;
    const query = queryOf(this.needs);
    if (this.route !== "comparison") return { key: query, query };
    const { totals, version, labels } = observations;
    return { key: `${query} ${version}`, query, body: { totals }, labels };
  }

  async refresh() {
    const wanted = this.#wanted();
    if (this.#job) {
      // A quick request is left to finish, or a dragged slider would never draw anything.
      if (this.#job.isLong && wanted?.key !== this.#job.key) this.#job.stop.abort();
      return;
    }
    if (!wanted || wanted.key === this.#shown) return;
    const job = { key: wanted.key, stop: new AbortController() };
    this.#job = job;
    const timer = setTimeout(() => this.#showWait(waits.get(this)), SLOW_MS);
    const dragsOn = (fraction) => {
      job.isLong = true;
      this.#showWait(fraction);
      this.refresh();
    };
    try {
      const view = await ask(this.route, wanted.query, {
        body: wanted.body,
        signal: job.stop.signal,
        onProgress: dragsOn,
        onRetry: dragsOn,
      });
      if (this.#hasFailed) clearProblem();
      this.#hasFailed = false;
      clearTimeout(timer);
      for (const [id, text] of Object.entries(view.texts ?? {})) setText(id, text);
      await draw(view.figures ?? {}, { ...wanted.labels, ...view.parameters });
      this.#shown = wanted.key;
    } catch (error) {
      if (!job.stop.signal.aborted) {
        this.#shown = wanted.key;
        this.#hasFailed = true;
        showProblem("The plots could not be updated, and still show the earlier settings.", [
          error.message,
        ]);
        if (!(error instanceof Refusal)) throw error;
      }
    } finally {
      clearTimeout(timer);
      this.#job = null;
      waits.delete(this);
      showWaits();
    }
    this.refresh();
  }

  #showWait(fraction) {
    waits.set(this, fraction);
    showWaits();
  }
}

// The old plots stay, dimmed, until the new ones are ready.
function showWaits() {
  const bar = byId("progress");
  const fractions = [...waits.values()].filter((fraction) => fraction !== undefined);
  bar.hidden = waits.size === 0;
  if (fractions.length) bar.value = Math.min(...fractions);
  else bar.removeAttribute("value");
  const stale = new Set([...waits.keys()].flatMap((feed) => feed.panels));
  for (const card of document.querySelectorAll(".plot, .verdict")) {
    card.ariaBusy = stale.has(card.dataset.panel);
  }
}
