// The entry point: the functions that Dash's clientside callbacks call (see layout/shell.py).
// Listeners of the store run in the order of these imports, so a lesson and the plots have
// settled what is in sight before the gate asks for it.

import "./lessons.js";
import "./plots.js";
import { replied } from "./callbacks.js";
import { stored } from "./gate.js";
import "./road/panel.js";
import { edited } from "./controls.js";
import { apply, open } from "./navigation.js";
import "./pictures.js";
import "./upload.js";
import { showProblem } from "./messages.js";
import { state } from "./store.js";

function start(/** @type {Config} */ config) {
  state.config = config;
  open();
}

window.dash_clientside.twolane = { start, replied, stored, edited, changed: apply };

// Dash fetches Plotly and Markdown when they are first needed, and does not try twice.
const onError = ({ target }) => {
  const retry = () => location.reload();
  if (target instanceof HTMLScriptElement) showProblem("Part of the page did not load.", [], { retry });
};
addEventListener("error", onError, true);
