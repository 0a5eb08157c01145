// What the road's modules pass to each other. Time is in updates, unless it says sweeps.

/** What the road is to do. A new `origin` restarts it; `query` has every setting that it needs. */
interface Plan {
  open: boolean;
  sites: number;
  light: number | null;
  queue: boolean;
  origin: string;
  dynamics: string;
  query: string;
}

/** From `stretch` in views/live_road.py, with the plan that it was asked for. */
interface Stretch {
  plan: Plan;
  from: number;
  end: number;
  lanes: number;
  /** The site at which a ramp joins. */
  ramp: number | null;
  /** At `from`, by site · lanes + lane: 0 is empty, −1 closed, 1 a car and 2 a truck. */
  cells: number[];
  /** For each hop: its update after `from`, its two cells, and an index into `words`. */
  times: number[];
  leaves: number[];
  enters: number[];
  labels: number[];
  words: string[];
  density: number;
  exactFlow: number | null;
}

interface Vehicle {
  id: number;
  kind: number;
  site: number;
  lane: number;
  hops: number;
  laneChanges: number;
  isStanding: boolean;
  waited: number;
  x: number;
  y: number;
  midX: number;
  midY: number;
}

/** The space–time diagram's data: a row of counts every `stride` sweeps, and lines by name. */
interface Diagram {
  rows: Uint8Array[];
  firstSweep: number;
  stride: number;
  top: number;
  bottom: number;
  note: string;
  lines: Record<string, { x: (number | null)[]; y: (number | null)[] }>;
}

/** The detector's latest intervals, and its mean since the last change once that is long enough. */
interface Counted {
  sweeps: number[];
  flows: number[];
  measurement: { flow: number; margin: number; density: number; from: number } | null;
}
