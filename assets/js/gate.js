// Keeps each view up to date, with one request in flight for each. Dash drops a reply that a newer
// request has overtaken, so without this a dragged slider would draw nothing. See gated.py.

import { call, patiently } from "./callbacks.js";
import { all, byId, on, propsOf, setProps } from "./dom.js";
import { clearProblem, showProblem } from "./messages.js";
import { post } from "./network.js";
import { inSight, takeReply } from "./plots.js";
import { allBut, queryOf, state, subscribe } from "./store.js";

const SLOW_MS = 350; // a longer wait shows progress

/** @type {Feed[]} */
let feeds = [];
let storesVersion = 0;

export const isBusy = () => feeds.some((feed) => feed.job && !feed.job.isLong);

export function openFeeds() {
  for (const feed of feeds) feed.close();
  feeds = state.page.views.map((view) => new Feed(view));
}

/** Dash's callback for a store that a view needs. */
export function stored() {
  storesVersion++;
  for (const feed of feeds) if (feed.view.onDemand && feed.view.stores.length) feed.job?.stop.abort();
  refresh();
}

const refresh = () => feeds.forEach((feed) => void feed.refresh());
subscribe(refresh);
on("click", "[data-run]", ({ dataset }) => {
  const feed = feeds.find(({ view }) => view.name === dataset.run);
  return feed?.job ? feed.job.stop.abort() : feed?.run(null);
});

class Feed {
  /** @type {{key: string | null, stop: AbortController, isLong?: boolean, wait?: number} | null} */
  job = null;
  #shown = null;
  #digests = {};

  constructor(/** @type {ViewInfo} */ view) {
    this.view = view;
    this.plots = state.page.plots.filter((plot) => plot.view === view.name);
  }

  close() {
    this.isClosed = true;
    this.job?.stop.abort();
    clearProblem(this);
  }

  refresh() {
    if (this.view.onDemand || this.isClosed) return;
    const isWanted = this.plots.every(({ name, alone }) => !alone || inSight.has(name));
    const key = isWanted ? `${queryOf(allBut(this.view.ignores))} ${storesVersion}` : null;
    // A quick request is left to finish, or a dragged slider would never draw anything.
    if (this.job?.isLong && this.job.key !== key) this.job.stop.abort();
    if (!this.job && key && key !== this.#shown) this.run(key);
  }

  async run(key) {
    const { name, stores, onDemand } = this.view;
    /** @type {NonNullable<Feed["job"]>} */
    const job = { key, stop: new AbortController() };
    this.job = job;
    const showWait = (fraction = 0) => {
      job.wait = fraction;
      showWaits();
    };
    const timer = setTimeout(() => showWait(job.wait), onDemand ? 0 : SLOW_MS);
    const onProgress = (fraction) => {
      job.isLong = true;
      showWait(fraction);
      this.refresh();
    };
    const options = { signal: job.stop.signal, onProgress };
    const asked = {
      settings: state.settings,
      stores: Object.fromEntries(stores.map((id) => [id, propsOf(id)?.data ?? null])),
      inSight: [...inSight],
      digests: onDemand ? {} : this.#digests,
    };
    try {
      /** @type {Reply} */
      let reply = await call(`${name}-request`, asked, options);
      if (reply.isLong) {
        const url = `${state.config.base}api/job/${name}`;
        job.isLong = true;
        this.refresh();
        reply = await post(url, { ...asked, ticket: "" }, patiently(options));
      }
      [this.#shown, this.#digests] = [key, reply.digests];
      for (const [id, props] of Object.entries(reply.props ?? {})) setProps(id, props);
      takeReply(name, reply);
      clearProblem(this);
    } catch (/** @type {any} */ error) {
      [this.#shown, this.#digests] = [job.stop.signal.aborted ? null : key, {}];
      const heading = onDemand ? "That did not work." : "The page still shows earlier settings.";
      const retry = () => this.job || this.run(key);
      if (!job.stop.signal.aborted) showProblem(heading, [error.message], { source: this, retry });
    }
    clearTimeout(timer);
    this.job = null;
    if (job.wait !== undefined) showWaits();
    this.refresh();
  }
}

// The old plots stay, dimmed, until the new ones are ready.
function showWaits() {
  const waits = feeds.flatMap(({ job }) => job?.wait ?? []);
  Object.assign(byId("progress"), { hidden: waits.length === 0, value: Math.min(...waits, 1) });
  if (waits.includes(0)) byId("progress").removeAttribute("value");
  for (const { view, plots, job } of feeds) {
    const parts = [`[data-run="${view.name}"]`, ...plots.map(({ name }) => `[data-plot="${name}"]`)];
    for (const part of all(parts.join())) part.classList.toggle("active", job?.wait !== undefined);
  }
}
