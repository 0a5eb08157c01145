// What Python sends to the browser, and the libraries that Dash puts on the page.

/** By the fields of `Settings` in settings.py. Pins are spelt as in a link. */
type Settings = Record<string, any>;

/** From `_config` in layout/shell.py. */
interface Config {
  base: string;
  paths: string[];
  specs: Record<string, Spec>;
  defaults: Settings;
  alwaysInLink: string[];
  roads: Record<string, { ignores: string[]; restartsOn: string[] }>;
  moves: { leaves: number; enters: number; formula: string; meaning: string }[];
  limits: { stretch: number; lights: number; fileBytes: number };
}

interface Spec {
  kind: "number" | "whole" | "choice" | "words" | "pins";
  low: number;
  high: number;
  step: number;
  place: string | null;
  page_only: boolean;
}

/** From `_info` in layout/page.py. */
interface PageInfo {
  id: string;
  path: string;
  title: string;
  isLesson: boolean;
  road: "ring" | "open" | "";
  plots: PlotInfo[];
  views: ViewInfo[];
}

interface PlotInfo {
  name: string;
  title: string;
  view: string;
  live: boolean;
  alone: boolean;
  ignores: string[];
  raisedBy: string[];
}

interface ViewInfo {
  name: string;
  ignores: string[];
  stores: string[];
  onDemand: boolean;
}

/** From `answer` in gated.py. */
interface Reply {
  ticket: string;
  isLong?: boolean;
  digests: Record<string, string>;
  redrawn: string[];
  held: Record<string, Figure>;
  props?: Record<string, object>;
  summaries: Record<string, string>;
  caption: string;
}

/** From `changes` in components.py. */
interface Change {
  settings: Settings;
  jump?: boolean;
  fresh?: boolean;
  to?: string;
}

/** What a listener of the store is told. `asked` also names what was set to its old value. */
interface Update {
  changed: string[];
  asked: string[];
  fresh: boolean;
}

interface Figure {
  data: Record<string, any>[];
  layout: Record<string, any>;
}

interface RequestOptions {
  signal?: AbortSignal;
  /** The longest silence, in seconds. */
  patience?: number;
  tries?: number;
  /** Awaited before each try. */
  ready?: () => unknown;
  onTrouble?: (kind: "busy" | "lost" | null) => void;
  /** Called as a long job goes on, and with no fraction at each retry. */
  onProgress?: (fraction?: number) => void;
}

declare const Plotly: {
  newPlot(element: HTMLElement, figure: Figure & { config: object }): Promise<unknown>;
  purge(element: Element): void;
  downloadImage(figure: Figure, options: object): Promise<unknown>;
};

interface Window {
  dash_clientside: {
    twolane?: object;
    set_props(id: string, props: object): void;
    callback_context: { triggered: { prop_id: string; value: any }[] };
  };
  dash_component_api: { getLayout(id: string): { props: Record<string, any> } | undefined };
}
