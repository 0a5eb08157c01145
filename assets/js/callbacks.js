// Dash neither retries a callback nor reports how it failed, so its requests go through `request`.

import { setProps } from "./dom.js";
import { reportTrouble, showProblem } from "./messages.js";
import { plainFetch, Refusal, request } from "./network.js";

const UNGATED = { tries: 40 }; // about a minute; nothing else would end an outdated one
const calls = new Map(); // by ticket
let tickets = 0;

/** Options for a request that waits while the tab is hidden, and says when it is in trouble. */
export const patiently = (/** @type {RequestOptions} */ options, source = Symbol()) => ({
  ready: () => document.hidden && new Promise((go) => addEventListener("visibilitychange", go)),
  onTrouble: (kind) => reportTrouble(source, kind),
  ...options,
});

/** Write to the store that a callback listens to, and wait until it has echoed the ticket. */
export function call(store, data, /** @type {RequestOptions} */ options) {
  const ticket = `${++tickets}`;
  return new Promise((resolve, reject) => {
    calls.set(ticket, { resolve, reject, options });
    options.signal?.addEventListener("abort", reject);
    setProps(store, { data: { ...data, ticket } });
  }).finally(() => calls.delete(ticket));
}

/** The renderer's `request_post` hook. It runs just before Dash applies the answer. */
export function answered(_, outputs) {
  const echoes = Object.values(outputs).filter(({ data }) => calls.has(data?.ticket));
  for (const { data } of echoes) setTimeout(calls.get(data.ticket).resolve, 0, data);
}

window.fetch = async (url, init = {}) => {
  if (!`${url}`.includes("_dash-update-component")) return plainFetch(url, init);
  const caller = calls.get(JSON.parse(`${init.body}`).inputs[0]?.value?.ticket);
  try {
    const text = await request(url, init, patiently(caller?.options ?? UNGATED));
    return new Response(text || null, { status: text ? 200 : 204 });
  } catch (error) {
    caller?.reject(error);
    if (!(error instanceof Refusal)) return new Response(null, { status: 204 });
    if (!caller) showProblem(`The page could not be updated. ${error.message}`);
    return new Response(`${error.cause}`, { status: 500 }); // for the console, and for --debug
  }
};
