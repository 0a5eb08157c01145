// The entry point. Dash calls `start` once the layout is in the document.

import { startControls } from "./controls.js";
import { startDownloads } from "./downloads.js";
import { startFeeds } from "./feeds.js";
import { startFit } from "./fit.js";
import { startLessons } from "./lessons.js";
import { startNavigation } from "./navigation.js";
import { startObservations } from "./observations.js";
import { startPins } from "./pins.js";
import { startPlots } from "./plots.js";
import { startPresets } from "./presets.js";
import { startRoad } from "./road/panel.js";
import { configure } from "./store.js";

export async function start(config) {
  configure(config);
  startPlots();
  startControls();
  startPresets();
  startPins();
  startLessons();
  startObservations();
  startFit();
  startDownloads();
  startRoad();
  startFeeds();
  await startNavigation();
}
