// Pinned curves. A pin is its parameters, so a link can carry it.

import { byId, element, onClick } from "./dom.js";
import { change, config, state, subscribe } from "./store.js";

export function startPins() {
  const current = () =>
    Object.fromEntries(config.pinned.map((name) => [name, state.settings[name]]));
  let shown = null;
  onClick("pin", () => {
    const others = state.settings.pin.filter(
      (pin) => JSON.stringify(pin) !== JSON.stringify(current()),
    );
    if (others.length < config.limits.pins) change({ pin: [...others, current()] });
  });
  subscribe(() => {
    const { pin: pins } = state.settings;
    if (pins === shown) return;
    shown = pins;
    const isFull = pins.length >= config.limits.pins;
    Object.assign(byId("pin"), {
      ariaDisabled: isFull,
      textContent: isFull ? "All pins used" : "Pin curves",
    });
    byId("pins").replaceChildren(...pins.map(chip));
  });
}

function chip(pin, index) {
  const remove = () => {
    change({ pin: state.settings.pin.filter((other) => other !== pin) });
    byId("pin").focus();
  };
  const ariaLabel = `Remove pin ${index + 1}`;
  const button = element(
    "button",
    { type: "button", ariaLabel, onclick: remove },
    `Pin ${index + 1} ×`,
  );
  button.style.background = `var(--pin-${index + 1})`;
  return button;
}
