// Paints the road and its vehicles.

import { offscreen, Picture, tickStep } from "./picture.js";
import { racetrack, straightRoad } from "./track.js";

// The canvas is see-through and these suit both themes, so the road also prints from dark mode.
const COLOURS = {
  asphalt: "#39414d",
  verge: "rgb(140 152 168 / 50%)",
  label: "#77839a",
  lanes: ["#56b4e9", "#f5b13d"],
  standing: "#ffffff",
  jam: "#e5232b",
  followed: "#ff5fc8",
};

const ROOMY = 140; // pixels; a lower ring needs all its infield for the readings

export class Scene extends Picture {
  #prepared = "";
  /** @type {any} */ track;
  /** @type {any} */ backdrop;
  /** @type {Picture[]} one for each lane, then a standing one */ cars = [];

  constructor(canvas, font) {
    super(canvas);
    this.font = font;
  }

  // The asphalt and the vehicles are painted once, and copied for each frame.
  #prepare({ sites, open }) {
    const key = JSON.stringify([sites, open, this.width, this.height, this.scale]);
    if (key === this.#prepared) return;
    this.#prepared = key;
    this.track = (open ? straightRoad : racetrack)(this.width, this.height, sites);
    this.backdrop = offscreen(this);
    paintRoad(this.backdrop, this.track);
    paintLabels(this.backdrop, this.track, this.font);
    const length = Math.max(Math.min(0.82 * this.track.siteLength, 1.6 * this.track.lane), 1);
    const size = {
      width: length,
      height: Math.min(0.66 * this.track.lane, Math.max(0.58 * length, 6)),
    };
    this.cars = [...COLOURS.lanes, COLOURS.standing].map((colour) => car(size, colour));
  }

  draw(traffic, { light, followed, stepped }) {
    if (!this.isShown) return;
    this.#prepare(traffic);
    const { context, scale, track } = this;
    context.setTransform(1, 0, 0, 1, 0, 0);
    context.clearRect(0, 0, this.canvas.width, this.canvas.height);
    context.drawImage(this.backdrop.canvas, 0, 0);
    const { vehicles } = traffic;
    this.#jams(vehicles.filter((vehicle) => vehicle.isStanding));
    for (const vehicle of vehicles) {
      const { x, y, angle } = track.place(vehicle.x + 0.5, vehicle.y);
      const heading = angle - 1.1 * (vehicle.midY - vehicle.y); // steering into the other lane
      const [cos, sin] = [scale * Math.cos(heading), scale * Math.sin(heading)];
      const { canvas, width, height } = this.cars[vehicle.isStanding ? 2 : Math.round(vehicle.y)];
      // Vehicles fade in at an open road's entrance, and out at its exit.
      const inside = Math.min(vehicle.x + 1, track.sites - vehicle.x, 1);
      context.globalAlpha = track.open ? Math.max(inside, 0) ** 2 : 1;
      context.setTransform(cos, sin, -sin, cos, scale * x, scale * y);
      context.drawImage(canvas, -width / 2, -height / 2, width, height);
    }
    context.globalAlpha = 1;
    this.resetTransform();
    for (const vehicle of stepped) this.#circle(vehicle, "#fff");
    if (followed) this.#circle(followed, COLOURS.followed);
    if (light !== null) this.#light(light);
  }

  // The road is red under standing vehicles, so that a queue is one band even where they are tiny.
  #jams(standing) {
    const { context, track } = this;
    this.resetTransform();
    context.beginPath();
    for (const { site, lane } of standing) {
      const [from, to] = [site, site + 0.9999].map((position) => track.place(position, lane));
      context.moveTo(from.x, from.y);
      context.lineTo(to.x, to.y);
    }
    Object.assign(context, { strokeStyle: COLOURS.jam, lineWidth: track.lane }).setLineDash([]);
    context.stroke();
  }

  #circle(vehicle, colour) {
    const { x, y } = this.track.place(vehicle.x + 0.5, vehicle.y);
    const radius = Math.max(0.5 * this.cars[0].width + 4, 8);
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(this.context, { strokeStyle: colour, lineWidth: 3 }).setLineDash([]);
    this.context.stroke();
  }

  #light(site) {
    const at = (side) => this.track.place(site + 1, side);
    const { x, y } = at(this.height < ROOMY ? 0.5 : 1.5 + 12 / this.track.lane);
    this.stroke([at(-0.5), at(1.5)], "#fff", 4);
    this.box(x - 9, y - 9, 18, 18, 9, "#fff");
    this.box(x - 7.5, y - 7.5, 15, 15, 8, COLOURS.asphalt);
    this.box(x - 5.5, y - 5.5, 11, 11, 6, "#ff4136");
  }
}

function car(size, colour) {
  const glass = COLOURS.asphalt;
  const picture = offscreen({ ...size, scale: 3 });
  const { width: length, height: breadth } = size;
  picture.box(
    0,
    0,
    length,
    breadth,
    [0.22, 0.42, 0.42, 0.22].map((r) => r * breadth),
    colour,
  );
  if (length > 7) {
    picture.box(0.57 * length, 0.15 * breadth, 0.17 * length, 0.7 * breadth, [0, 3, 3, 0], glass);
    picture.box(0.15 * length, 0.2 * breadth, 0.09 * length, 0.6 * breadth, 1, glass);
  }
  return picture;
}

function paintRoad(picture, track) {
  const { place, lane, siteLength } = track;
  for (const [start, end] of track.runs) {
    const steps = track.open ? 1 : Math.ceil(((end - start) * siteLength) / 4);
    const overlap = track.open ? 1 : 2; // a ring's line runs on a little, to close without a seam
    const middle = Array.from({ length: steps + overlap }, (_, k) =>
      place(start + ((end - start) * k) / steps, 0.5),
    );
    picture.stroke(middle, COLOURS.verge, 2 * lane + 6);
    picture.stroke(middle, COLOURS.asphalt, 2 * lane + 2);
    picture.stroke(middle, "rgb(255 255 255 / 55%)", 1.2, [8, 8]);
  }
  if (siteLength < 12) return;
  for (let site = 0; site < track.sites; site++) {
    picture.stroke([place(site, -0.5), place(site, 1.5)], "rgb(255 255 255 / 10%)", 1);
  }
}

function paintLabels(picture, track, family) {
  const font = `600 11px ${family}`;
  if (track.open) {
    const [first, last] = [track.place(0, 0.5), track.place(track.sites, 0.5)];
    const clear = track.lane + 11;
    const wrapped = track.runs.length > 1 ? "  (one road, continued from line to line)" : "";
    picture.write(`Entrance →${wrapped}`, first.x, first.y - clear, COLOURS.label, font, "left");
    picture.write("→ Exit", last.x, last.y + clear, COLOURS.label, font, "right");
    return;
  }
  if (picture.height < ROOMY) return;
  const step = tickStep(track.sites, picture.width < 620 ? 4 : 10);
  for (let site = 0; site < track.sites; site += step) {
    const { x, y } = track.place(site + 0.5, 1.5 + 10 / track.lane);
    picture.write(site === 0 ? "0 →" : site, x, y, COLOURS.label, font);
  }
}
