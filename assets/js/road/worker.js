// The road's own thread: it takes the page's messages, and plays and paints frame by frame.

import { post } from "../network.js";
import { History } from "./history.js";
import { Run } from "./run.js";
import { Scene } from "./scene.js";
import { siteNear } from "./track.js";

const READINGS_EVERY_MS = 250;
const DIAGRAM_EVERY_MS = 180;
const COUNTS_SHOWN = 80; // of the detector's intervals
const LONGEST_FRAME_S = 0.1; // after a longer stall the road carries on instead of leaping

const page = {
  active: false,
  playing: false,
  glide: true,
  following: false,
  speed: 1,
  lanes: "both",
};
const due = { scene: false, diagram: false, readings: false };
const last = { frame: 0, diagram: 0, readings: 0 };
const frames = { frames: 0, waitingFrames: 0 }; // the second counts those with no tape to play
const steps = []; // single steps that wait for their tape
const history = new History();
let setup, scene, run;
let isRefused = false;
let isLooping = false;
let wake = (_) => {};

const tell = (type, details) => postMessage({ type, ...details });
const redraw = () => Object.assign(due, { scene: true, diagram: true, readings: true });

async function ask(route, query, body, signal) {
  const reply = await post(`${setup.base}api/${route}?${query}`, body, {
    signal,
    patience: 6,
    ready: () => page.active || route !== "road" || new Promise((resolve) => (wake = resolve)),
    onTrouble: (kind) => route === "road" && tell("trouble", { kind }),
  });
  if (isRefused && route === "road") tell("resumed");
  isRefused &&= route !== "road";
  return reply;
}

function restart(plan) {
  run?.stop();
  steps.length = 0;
  const onSweep = (sweep) => {
    history.record(sweep, run.traffic, run.followed, run.light);
    due.diagram = true;
  };
  run = new Run(plan, { ...setup, ask, onSweep, onChange: redraw });
  forgetStep();
}

function forgetStep() {
  run.stepped = [];
  tell("hop", { text: "" });
}

const COMMANDS = {
  canvas({ surface, font, ...rest }) {
    setup = rest;
    scene = new Scene(surface, font);
    page.following = false;
  },
  resize: (size) => scene.resize(size),
  resume: () => run.tape.resume(),
  play: ({ playing, glide }) => Object.assign(page, { playing, glide }),
  step: ({ byHop }) => steps.push(byHop),
  follow: ({ on }) => (page.following = on),
  click({ x, y }) {
    const { track } = scene;
    const site = track && !track.open ? siteNear(track, x, y) : null;
    if (site !== null) tell("light", { site: run.tape.plan.light === null ? site : null });
  },
  log: () => tell("log", { intervals: run.detector.intervals }),
  trajectories: () => tell("trajectories", { content: run.trajectories.toCsv(run.traffic.sites) }),
  road({ plan, fresh, active, speed, lanes, detector }) {
    Object.assign(page, { active, speed, lanes });
    if (!plan || (!active && !run)) return;
    if (fresh || plan.origin !== run?.tape.plan.origin) restart(plan);
    else {
      if (plan.dynamics !== run.tape.plan.dynamics) forgetStep();
      run.tape.replan(plan);
    }
    run.detector.place(detector, plan);
    if (active) wake(true);
  },
};

self.onmessage = ({ data: { type, ...message } }) => {
  COMMANDS[type](message);
  redraw();
  if (page.active && !isLooping) {
    isLooping = true;
    requestAnimationFrame(frame);
  }
};

function frame(now) {
  isLooping = page.active;
  if (!isLooping) return;
  requestAnimationFrame(frame);
  const seconds = Math.min((now - last.frame) / 1000, LONGEST_FRAME_S);
  last.frame = now;
  const { tape, traffic } = run;
  const rate = page.speed * traffic.sweepLength;
  tape.refill(rate, page.playing).catch(({ message }) => {
    isRefused = true;
    tell("refused", { message });
  });
  if (page.playing) {
    const goal = tape.clock + rate * seconds;
    run.advance(goal);
    run.stepped = [];
    if (run.stretch && tape.clock < goal) frames.waitingFrames++;
    due.readings = true;
  } else {
    run.advance(tape.clock); // takes up an edit, such as a new vehicle
    takeStep();
  }
  if (!run.stretch) return;
  run.follow(page.following);
  const glideSeconds = Math.min(0.075, 0.22 / (page.playing ? page.speed : 1));
  const isMoving = traffic.glide(
    page.glide || page.playing ? 1 - Math.exp(-seconds / glideSeconds) : 1,
  );
  paint(now, isMoving);
}

function takeStep() {
  const { tape, traffic } = run;
  const sweepEnd = (Math.floor(run.sweep) + 1) * traffic.sweepLength;
  if (steps.length === 0 || !tape.isCurrent || tape.end < sweepEnd) return;
  if (steps.shift()) tell("hop", { text: run.stepOneHop() });
  else {
    run.stepped = [];
    const hops = run.advance(sweepEnd).length;
    tell("hop", { text: `Sweep ${run.sweep}: ${hops} ${hops === 1 ? "hop" : "hops"}.` });
  }
  redraw();
}

function paint(now, isMoving) {
  if (isMoving || page.playing || due.scene) {
    scene.draw(run.traffic, run);
    due.scene = false;
    frames.frames++;
  }
  if (due.diagram && now - last.diagram > DIAGRAM_EVERY_MS) {
    const diagram = history.diagram(page, run.prediction, run.jams.inWords());
    if (diagram) tell("history", diagram);
    [due.diagram, last.diagram] = [false, now];
  }
  if (due.readings && now - last.readings > READINGS_EVERY_MS) {
    const { traffic, stretch, light } = run;
    const { sites, open, cells } = traffic;
    tell("readings", {
      averages: traffic.averages.estimates(traffic, stretch.density),
      road: {
        vehicles: cells.filter(Boolean).length,
        standing: cells.filter((vehicle) => vehicle?.isStanding).length,
        exactFlow: stretch.exactFlow,
        sweep: Math.floor(run.sweep),
        sites,
        open,
        light,
      },
      followed: page.following ? run.followedInWords() : "",
      prediction: run.prediction.inWords(run.sweep),
      jams: run.jams.inWords(),
      counted: run.detector.site === null ? null : run.detector.counted(COUNTS_SHOWN),
      frames,
    });
    [due.readings, last.readings] = [false, now];
  }
}
