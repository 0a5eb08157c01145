// Requests that outlast a busy or restarting server. Used by the page and by the road's worker.

// The server has answered that this request is wrong, so there is no point in repeating it.
export class Refusal extends Error {}

class Busy extends Error {}

const REFUSALS = [400, 413, 414];

const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

// Repeats until there is an answer or `signal` aborts. `onTrouble` is told "busy", "lost" or null,
// and `ready` is awaited before each try. `patience` is the longest silence, in seconds.
export async function request(url, options = {}) {
  const { signal, onTrouble = () => {}, ready = () => {} } = options;
  try {
    for (let failures = 0; ; failures++) {
      await ready();
      signal?.throwIfAborted();
      try {
        return await attempt(url, options);
      } catch (error) {
        if (error instanceof Refusal || signal?.aborted) throw error;
        onTrouble(error instanceof Busy ? "busy" : "lost");
        options.onRetry?.();
      }
      // At random, so that a whole class does not come back at the same instant.
      await pause(Math.min(0.3 * 2 ** failures, 2) * (0.5 + Math.random()));
    }
  } finally {
    onTrouble(null);
  }
}

async function attempt(url, { body, signal, onProgress, onTrouble, patience = 15 }) {
  const stop = new AbortController();
  const abort = () => stop.abort();
  let timer;
  const heard = () => {
    clearTimeout(timer);
    timer = setTimeout(abort, 1000 * patience);
  };
  signal?.addEventListener("abort", abort);
  heard();
  try {
    const response = await fetch(url, {
      method: body === undefined ? "GET" : "POST",
      body: body instanceof Blob ? body : JSON.stringify(body),
      signal: stop.signal,
    });
    if (REFUSALS.includes(response.status)) {
      const isPlain = response.headers.get("Content-Type")?.startsWith("text/plain");
      throw new Refusal(isPlain ? (await response.text()).trim() : "The request is too large.");
    }
    if (response.status === 503) throw new Busy();
    if (!response.ok) throw new Error(response.statusText);
    const type = response.headers.get("Content-Type");
    if (!type.includes("ndjson"))
      return await (type.includes("csv") ? response.text() : response.json());
    onTrouble?.(null);
    return await readLines(response, (fraction) => {
      heard();
      onProgress?.(fraction);
    });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", abort);
  }
}

async function readLines(response, onProgress) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const { value, done } = await reader.read();
    if (done) throw new Error("The answer was cut short.");
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    for (const line of lines.map((text) => JSON.parse(text))) {
      if ("result" in line) return line.result;
      if ("error" in line) throw new Refusal(line.error);
      onProgress(line.progress);
    }
  }
}
