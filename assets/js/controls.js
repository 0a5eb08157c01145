// Native inputs for the settings, built from their declarations. They only ever show the store.

import { byId, element, optionsOf } from "./dom.js";
import { change, config, rangeOf, state, subscribe, tidy } from "./store.js";

const BUILDERS = { slider, field, select, switch: choiceSwitch };

export function startControls() {
  const renderers = [...document.querySelectorAll("[data-setting]")].map((box) =>
    BUILDERS[box.dataset.style](box.dataset.setting, box.querySelector(".slot")),
  );
  renderers.push(freeU21());
  subscribe(() => {
    for (const note of document.querySelectorAll(".held")) note.textContent = "";
    for (const render of renderers) render();
  });
}

function explain(name, message) {
  document.querySelector(`[data-setting="${name}"] .held`).textContent = message;
}

function set(name, value) {
  explain(name, change({ [name]: value }));
}

function shownValue(name) {
  const { u10, u20, [name]: value } = state.settings;
  return name === "u21" && value === null ? tidy(u20 - u10) : value;
}

function typedEntry(name) {
  const isWhole = config.specs[name].kind === "whole";
  const input = element("input", {
    type: "text",
    inputMode: isWhole ? "numeric" : "decimal",
    autocomplete: "off",
    className: "entry",
  });
  input.addEventListener("change", () => {
    const text = input.value.trim();
    const digits = isWhole ? text.replace(/[,\s](?=\d{3}\b)/g, "") : text.replace(",", ".");
    const typed = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(digits) ? Number(digits) : NaN;
    const [low, high] = rangeOf(name);
    const range = `a ${isWhole ? "whole " : ""}number from ${low} to ${high}`;
    if (Number.isNaN(typed)) {
      input.value = shownValue(name);
      explain(name, `Kept at ${input.value}: “${text.slice(0, 20)}” is not ${range}.`);
      return;
    }
    const within = Math.min(Math.max(typed, low), high);
    const value = isWhole ? Math.round(within) : tidy(within);
    const held = change({ [name]: value });
    const altered = within !== typed || (isWhole && value !== typed);
    explain(name, held || (altered ? `Held at ${value}: it must be ${range}.` : ""));
  });
  input.addEventListener("keydown", (event) => {
    if (event.key === "Escape") input.value = shownValue(name);
  });
  return input;
}

function field(name, slot) {
  const input = Object.assign(typedEntry(name), { id: name });
  slot.append(input);
  return () => {
    input.value = shownValue(name);
  };
}

function slider(name, slot) {
  const { step, help } = config.specs[name];
  const range = element("input", { type: "range", id: name });
  const input = Object.assign(typedEntry(name), { id: `${name}-entry` });
  input.ariaLabel = `${byId(`${name}-label`).textContent}, as a number`;
  range.setAttribute("aria-description", help);
  const formula = element("span", { className: "derivation" }, "= u(2,0) − u(1,0)");
  slot.append(range, name === "u21" ? formula : "", input);

  const snap = (value) => tidy(Math.round(value / step) * step);
  range.addEventListener("input", () => set(name, snap(range.valueAsNumber)));
  range.addEventListener("keydown", (event) => {
    if (event.key.startsWith("Arrow")) range.step = step;
  });
  return () => {
    const value = shownValue(name);
    const derived = state.settings[name] === null;
    [range.min, range.max] = rangeOf(name);
    range.step = snap(value) === value ? step : "any"; // a typed value need not be on the grid
    range.value = input.value = value;
    range.style.setProperty(
      "--filled",
      `${(100 * (value - range.min)) / (range.max - range.min)}%`,
    );
    range.hidden = input.readOnly = derived;
    formula.hidden = !derived;
  };
}

function select(name, slot) {
  const { options, help } = config.specs[name];
  const input = element("select", { id: name }, ...optionsOf(options));
  input.title = help;
  input.addEventListener("change", () => set(name, input.value));
  slot.append(input);
  return () => {
    input.value = state.settings[name];
  };
}

function choiceSwitch(name, slot) {
  slot.role = "radiogroup";
  slot.setAttribute("aria-labelledby", `${name}-label`);
  const inputs = Object.entries(config.specs[name].options).map(([value, label]) => {
    const input = element("input", {
      type: "radio",
      name,
      value,
      onchange: () => set(name, value),
    });
    slot.append(element("label", {}, input, element("span", {}, label)));
    return input;
  });
  return () => {
    for (const input of inputs) input.checked = input.value === state.settings[name];
  };
}

function freeU21() {
  const input = element("input", { type: "checkbox" });
  input.addEventListener("change", () => {
    explain("u10", change({ u21: input.checked ? shownValue("u21") : null }));
  });
  byId("free-u21").append(element("label", {}, input, "Set u(2,1) freely"));
  return () => {
    input.checked = state.settings.u21 !== null;
  };
}
