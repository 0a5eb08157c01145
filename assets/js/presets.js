// The list of presets, and the way back to the defaults.

import { byId, onClick } from "./dom.js";
import { go } from "./navigation.js";
import { config, patched, state, subscribe } from "./store.js";

export function startPresets() {
  const list = byId("preset");
  list.addEventListener("change", () => go({ settings: patched(config.presets[list.value]) }));
  onClick("restore", () => go({ settings: { ...config.defaults, embed: state.settings.embed } }));
  subscribe(() => {
    const matches = ([, preset]) =>
      Object.entries(preset).every(([name, value]) => state.settings[name] === value);
    list.value = Object.entries(config.presets).find(matches)?.[0] ?? "";
  });
}
