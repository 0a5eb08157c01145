// The user's detector file. The browser keeps it, and sends it again when a choice changes. It
// goes as it is, because dcc.Upload would send it as base64.

import { patiently } from "./callbacks.js";
import { byId, on, propsOf, setProps, setText } from "./dom.js";
import { post } from "./network.js";
import { state } from "./store.js";

const SENDING = { patience: 180, tries: 5, waitsIfBusy: true }; // the file may be what kills a worker

const picker = document.body.appendChild(document.createElement("input"));
Object.assign(picker, {
  type: "file",
  hidden: true,
  accept: ".csv,.tsv,.txt,.xlsx,.xls,.ods,.xml",
});
let described; // the file whose assumptions are on the page
let stop = new AbortController();

picker.addEventListener("change", () => read(picker.files?.[0]).then(() => (picker.value = "")));
on("click", "#upload", () => picker.click());
on("click", "#example", () => stop.abort());
for (const type of ["dragover", "drop"]) on(type, "#source", (_, event) => event.preventDefault());
on("drop", "#source", (_, event) => read(event.dataTransfer.files[0]));
on("change", "[data-choice]", ({ dataset, value }) => {
  read(described, { ...JSON.parse(dataset.kept), [dataset.choice]: value });
});

function showProgress(fraction = 0) {
  setText("upload-progress", fraction ? ` ${Math.round(100 * fraction)}%` : "");
}

async function read(/** @type {File | undefined} */ file, choices = {}) {
  if (!file) return;
  stop.abort();
  stop = new AbortController();
  const [{ signal }, { name, size }, { base, limits }] = [stop, file, state.config];
  let result = { ...propsOf("upload-result")?.data, refusal: null };
  byId("upload").classList.add("active");
  showProgress();
  try {
    if (size > limits.fileBytes) throw new Error(limits.fileTooLarge);
    const copy = new File([await file.arrayBuffer()], name); // a file edited on disk cannot be sent
    const url = `${base}api/observations?${new URLSearchParams(choices)}`;
    const options = { ...SENDING, signal, onProgress: showProgress };
    const { totals, site, ...log } = await post(url, copy, patiently(options));
    // A file that no choice can mend leaves the last one's assumptions in place.
    if (totals || log.needs) [described, result] = [copy, { log, choices }];
    if (!totals) throw new Error(log.error);
    setProps("observations", { data: { totals, name, site } });
  } catch (/** @type {any} */ error) {
    result.refusal = { name, reason: error.message };
  }
  if (signal === stop.signal) byId("upload")?.classList.remove("active");
  if (!signal.aborted) setProps("upload-result", { data: result });
}
