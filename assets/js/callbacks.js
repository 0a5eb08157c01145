// Dash neither retries a callback nor reports how it failed, so its requests go through `request`.

import { setProps } from "./dom.js";
import { showProblem, troubleReporter } from "./messages.js";
import { Refusal, request } from "./network.js";

const calls = new Map(); // by ticket
const latest = new Map(); // by callback: how to stop its request
const plainFetch = window.fetch;
let tickets = 0;

const whenVisible = () =>
  document.hidden && new Promise((go) => document.addEventListener("visibilitychange", go));

/** The options that every request of the page has. */
export const patiently = (/** @type {RequestOptions} */ options = {}) => ({
  ready: whenVisible,
  onTrouble: troubleReporter(),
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

/** Dash's callback for an echo. */
export function replied(reply) {
  calls.get(reply?.ticket)?.resolve(reply);
}

window.fetch = async (url, init = {}) => {
  if (!`${url}`.includes("_dash-update-component")) return plainFetch(url, init);
  const { output, inputs } = JSON.parse(`${init.body}`);
  const caller = calls.get(inputs[0]?.value?.ticket);
  latest.get(output)?.abort(); // Dash would drop its reply
  const stop = latest.set(output, new AbortController()).get(output);
  try {
    const text = await request(`${url}`, init, patiently({ signal: stop.signal, ...caller?.options }));
    return new Response(text || null, { status: text ? 200 : 204 });
  } catch (error) {
    caller?.reject(error);
    if (!(error instanceof Refusal)) return new Response(null, { status: 204 });
    if (!caller) showProblem("The page could not be updated.", [error.message]);
    return new Response(error.body, { status: 500 }); // for the console, and for --debug
  }
};
