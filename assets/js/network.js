// Requests that outlast a busy or restarting server. Used by the page and by the road's worker.

// Only these can pass by themselves. Any other status would come again, so it is not retried.
const TROUBLES = { 408: "lost", 429: "busy", 502: "lost", 503: "busy", 504: "lost" };

const EVENTS = "text/event-stream";

export const plainFetch = fetch.bind(globalThis); // callbacks.js replaces the page's own

/** A failure that is not worth another try. Its `cause` is the server's whole answer. */
export class Refusal extends Error {}

/** The JSON text of the answer; of a long job, its result. Rejects with a Refusal or on `signal`. */
export async function request(url, init, /** @type {RequestOptions} */ options) {
  const { signal, tries = Infinity, onTrouble, onProgress, ready } = options;
  try {
    for (let failures = 1, losses = 0; losses < tries; failures++) {
      await ready?.();
      signal?.throwIfAborted();
      try {
        return await attempt(url, init, options);
      } catch (error) {
        if (error instanceof Refusal || signal?.aborted) throw error;
        if (error !== "busy" || !options.waitsIfBusy) losses++;
        onTrouble?.(error === "busy" ? "busy" : "lost");
        onProgress?.();
      }
      // At random, so that a whole class does not come back at the same instant.
      const seconds = Math.min(0.15 * 2 ** failures, 2) * (0.5 + Math.random());
      await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
    }
    throw new Refusal(`The server gave no answer in ${tries} tries.`);
  } finally {
    onTrouble?.(null);
  }
}

async function attempt(url, init, /** @type {RequestOptions} */ options) {
  const { signal, onProgress, onTrouble, patience = 15 } = options;
  const stop = new AbortController();
  let heardAt = Date.now();
  const watch = setInterval(() => Date.now() - heardAt > 1000 * patience && stop.abort(), 500);
  signal?.addEventListener("abort", () => stop.abort());
  try {
    const response = await plainFetch(url, { ...init, signal: stop.signal });
    const { status, ok, body } = response;
    const type = response.headers.get("Content-Type") ?? "";
    if (status in TROUBLES) throw TROUBLES[status];
    if (!ok || !(type.includes("json") || type.includes(EVENTS) || status === 204)) {
      const cause = (await response.text()).trim();
      const reason = type.startsWith("text/plain") && cause.split("\n")[0];
      throw new Refusal(reason || `The server's answer was not usable (HTTP ${status}).`, {
        cause,
      });
    }
    if (!body || !type.includes(EVENTS)) return await response.text();
    onTrouble?.(null);
    const reader = body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = "", part = await reader.read(); !part.done; part = await reader.read()) {
      heardAt = Date.now();
      const lines = (rest + part.value).split("\n"); // each is "data: " and JSON, or empty
      rest = lines.pop() ?? "";
      for (const line of lines.filter(Boolean).map((text) => JSON.parse(text.slice(5)))) {
        if ("result" in line) return JSON.stringify(line.result);
        if ("error" in line) throw new Refusal(line.error);
        onProgress?.(line.progress);
      }
    }
    throw "lost";
  } finally {
    clearInterval(watch);
  }
}

/** Post a file or a JSON value to one of our own routes, and parse the answer. */
export async function post(url, value, /** @type {RequestOptions} */ options) {
  const body = value instanceof Blob ? value : JSON.stringify(value);
  const headers = options.onProgress && { Accept: EVENTS }; // or JupyterHub's proxy holds it back
  return JSON.parse(await request(url, { method: "POST", body, headers }, options));
}
