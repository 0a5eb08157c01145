// The user's detector file. The browser keeps it, and sends it again when a choice changes. It
// goes as it is, because dcc.Upload would send it as base64.

import { patiently } from "./callbacks.js";
import { byId, on, propsOf, setProps } from "./dom.js";
import { post } from "./network.js";
import { state } from "./store.js";

const TRIES = 5; // the file itself may be what a server or a proxy fails on

const picker = document.body.appendChild(document.createElement("input"));
Object.assign(picker, { type: "file", hidden: true, accept: ".csv,.tsv,.txt,.xlsx" });
let described; // the file whose assumptions are on the page
let stop = new AbortController();

picker.addEventListener("change", () => read(picker.files?.[0]).then(() => (picker.value = "")));
on("click", "#upload", () => picker.click());
on("dragover", "#source", (_, event) => event.preventDefault());
on("drop", "#source", (_, event) => [event.preventDefault(), read(event.dataTransfer.files[0])]);
on("change", "[data-choice]", ({ dataset, value }) => {
  read(described, { ...JSON.parse(dataset.kept), [dataset.choice]: value });
});
on("click", "#example", () => {
  stop.abort();
  for (const id of ["observations", "upload-result"]) setProps(id, { data: null });
  byId("upload").focus();
});

async function read(/** @type {File | undefined} */ file, choices = {}) {
  if (!file) return;
  stop.abort();
  stop = new AbortController();
  const { signal } = stop;
  const { name, size } = file;
  const { base, limits } = state.config;
  let result = { ...propsOf("upload-result")?.data, refusal: null };
  byId("upload").classList.add("active");
  try {
    if (size > limits.fileBytes) {
      throw new Error(`It is larger than the limit of ${limits.fileBytes / 2 ** 20} MB. Export one site or fewer days.`);
    }
    const copy = new File([await file.arrayBuffer()], name); // a file edited on disk cannot be sent
    const url = `${base}api/observations?${new URLSearchParams(choices)}`;
    const { totals, site, ...account } = await post(url, copy, patiently({ signal, patience: 180, tries: TRIES }));
    // A file that no choice can mend leaves the last one's assumptions in place.
    if (totals || account.needs) [described, result] = [copy, { account, choices }];
    if (!totals) throw new Error(account.error);
    setProps("observations", { data: { totals, name, site } });
  } catch (/** @type {any} */ error) {
    result.refusal = { name, reason: error.message };
  }
  if (signal === stop.signal) byId("upload")?.classList.remove("active");
  if (!signal.aborted) setProps("upload-result", { data: result });
}
