// Between the controls and the store. A control only ever shows what the store holds.

import { all, on, propsOf, setProps } from "./dom.js";
import { change, rangeOf, setWord, state, subscribe } from "./store.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

const tidy = (/** @type {number} */ number) => Number(number.toFixed(6));
const snap = (value, step) => tidy(Math.round(value / step) * step);

on("change", "select[data-sets]", (list) => change({ [list.dataset.sets]: list.value }));
on("click", "[data-hide]", ({ dataset: { hide } }) => {
  setWord("hide", hide, !state.settings.hide.split(",").includes(hide));
});
on("click", "body", (_, { target }) => {
  for (const menu of all(".menu[open]")) menu.open = menu.contains(target);
});
on("keydown", ".menu[open]", (menu, event) => {
  if (event.key !== "Escape") return;
  event.stopPropagation();
  menu.open = false;
  menu.firstElementChild.focus();
});

subscribe(({ changed }) => {
  for (const note of all(".held:not(:empty)")) note.textContent = "";
  for (const name of new Set([...changed, "u21", "vehicles"])) show(name);
  for (const list of all("select[data-sets]:not(#plot)")) list.value = state.settings[list.dataset.sets];
  const matches = ([name, value]) => name === "fitted" || state.settings[name] === value;
  const applies = (option) => Object.entries(JSON.parse(option.dataset.change).settings).every(matches);
  for (const list of all("#preset")) list.value = all("#preset [data-change]").find(applies)?.value ?? "";
  for (const box of all("[data-setting=u21]")) box.classList.toggle("derived", state.settings.u21 === null);
  for (const button of all("#free-u21")) button.ariaPressed = state.settings.u21 !== null;
});

function shownValue(/** @type {string} */ name) {
  const { u10, u20, [name]: value } = state.settings;
  return name === "u21" && value === null ? tidy(u20 - u10) : value;
}

function show(/** @type {string} */ name) {
  const value = shownValue(name);
  const { step } = state.config.specs[name];
  const readOnly = state.settings[name] === null;
  if (!propsOf(`${name}-entry`)) return;
  // Only what differs is written: a write could undo a move that the user has just made.
  const update = (id, props) => {
    const stale = Object.entries(props).filter(([key, v]) => `${propsOf(id)?.[key]}` !== `${v}`);
    if (stale.length) setProps(id, Object.fromEntries(stale));
  };
  // A typed value need not be on the slider's grid.
  update(name, { max: rangeOf(name)[1], step: snap(value, step) === value ? step : "any", value });
  update(`${name}-entry`, { value: `${value}`, readOnly });
}

/** Dash's callback for the value of any slider or entry, whoever has set it. */
export function edited() {
  if (propsOf("page-info")?.data.id !== state.page?.id) return; // a new page's defaults
  for (const { prop_id: property, value } of window.dash_clientside.callback_context.triggered) {
    const [name, isTyped] = property.split(".")[0].split("-");
    if (`${value}` === `${shownValue(name)}`) continue;
    const isDragged = !isTyped && typeof value === "string";
    const message = enter(name, `${isDragged ? snap(+value, state.config.specs[name].step) : value}`);
    show(name);
    all(`[data-setting="${name}"] .held`)[0].textContent = message;
  }
}

/** Set a number from its text. Returns why it was not taken as it came, or "". */
function enter(/** @type {string} */ name, /** @type {string} */ text) {
  const isWhole = state.config.specs[name].kind === "whole";
  const digits = (isWhole ? text.replace(/[,\s](?=\d{3}\b)/g, "") : text.replace(",", ".")).trim();
  const [low, high] = rangeOf(name);
  const range = `a ${isWhole ? "whole " : ""}number from ${low} to ${high}`;
  if (!NUMBER.test(digits)) return `Kept at ${shownValue(name)}: “${text.slice(0, 20)}” is not ${range}.`;
  const within = Math.min(Math.max(+digits, low), high);
  const value = isWhole ? Math.round(within) : tidy(within);
  const isAltered = (isWhole ? value : within) !== +digits;
  return change({ [name]: value }) || (isAltered ? `Held at ${value}: it must be ${range}.` : "");
}
