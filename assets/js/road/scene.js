// Paints the road and its vehicles.

import { offscreen, Picture, tickStep } from "./picture.js";
import { racetrack, straightRoad } from "./track.js";

export class Scene extends Picture {
  #prepared = "";

  // The asphalt and the two kinds of vehicle are painted once, and copied for each frame.
  #prepare({ sites, open }, theme) {
    const key = JSON.stringify([sites, open, this.width, this.height, this.scale, theme]);
    if (key === this.#prepared) return;
    this.#prepared = key;
    this.track = (open ? straightRoad : racetrack)(this.width, this.height, sites);
    this.backdrop = offscreen(this);
    paintRoad(this.backdrop, this.track, theme);
    paintLabels(this.backdrop, this.track, theme);
    const length = Math.max(Math.min(0.82 * this.track.siteLength, 1.6 * this.track.lane), 1);
    const size = {
      width: length,
      height: Math.min(0.66 * this.track.lane, Math.max(0.58 * length, 6)),
    };
    this.cars = ["driving-car", "passing-car"].map((lane) => car(size, theme[lane], theme.asphalt));
  }

  draw(traffic, { light, followed, stepped }, theme) {
    if (!this.isShown) return;
    this.#prepare(traffic, theme);
    const { context, scale, track } = this;
    context.setTransform(1, 0, 0, 1, 0, 0);
    context.drawImage(this.backdrop.canvas, 0, 0);
    for (const vehicle of traffic.vehicles) {
      const { x, y, angle } = track.place(vehicle.x + 0.5, vehicle.y);
      const heading = angle - 1.1 * (vehicle.midY - vehicle.y); // steering into the other lane
      const [cos, sin] = [scale * Math.cos(heading), scale * Math.sin(heading)];
      const { canvas, width, height } = this.cars[Math.round(vehicle.y)];
      // Vehicles fade in at an open road's entrance, and out at its exit.
      const inside = Math.min(vehicle.x + 1, track.sites - vehicle.x, 1);
      context.globalAlpha = track.open ? Math.max(inside, 0) ** 2 : 1;
      context.setTransform(cos, sin, -sin, cos, scale * x, scale * y);
      context.drawImage(canvas, -width / 2, -height / 2, width, height);
    }
    context.globalAlpha = 1;
    this.resetTransform();
    for (const vehicle of stepped) this.#circle(vehicle, "#fff");
    if (followed) this.#circle(followed, theme.followed);
    if (light !== null) this.#light(light, theme);
  }

  #circle(vehicle, colour) {
    const { x, y } = this.track.place(vehicle.x + 0.5, vehicle.y);
    const radius = Math.max(0.5 * this.cars[0].width + 4, 8);
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(this.context, { strokeStyle: colour, lineWidth: 3 }).setLineDash([]);
    this.context.stroke();
  }

  #light(site, theme) {
    const at = (side) => this.track.place(site + 1, side);
    const { x, y } = at(1.5 + 12 / this.track.lane);
    this.stroke([at(-0.5), at(1.7)], "#ff4136", 4);
    this.box(x - 10, y - 10, 20, 20, 6, theme.asphalt);
    this.box(x - 6.5, y - 6.5, 13, 13, 7, "#ff4136");
  }
}

function car(size, colour, glass) {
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

function paintRoad(picture, track, theme) {
  const { place, lane, siteLength } = track;
  picture.box(0, 0, picture.width, picture.height, 0, theme.card);
  for (const [start, end] of track.runs) {
    const steps = track.open ? 1 : Math.ceil(((end - start) * siteLength) / 4);
    const overlap = track.open ? 1 : 2; // a ring's line runs on a little, to close without a seam
    const middle = Array.from({ length: steps + overlap }, (_, k) =>
      place(start + ((end - start) * k) / steps, 0.5),
    );
    picture.stroke(middle, theme.verge, 2 * lane + 6);
    picture.stroke(middle, theme.asphalt, 2 * lane + 2);
    picture.stroke(middle, "rgb(255 255 255 / 55%)", 1.2, [8, 8]);
  }
  if (siteLength < 12) return;
  for (let site = 0; site < track.sites; site++) {
    picture.stroke([place(site, -0.5), place(site, 1.5)], "rgb(255 255 255 / 10%)", 1);
  }
}

function paintLabels(picture, track, theme) {
  const font = (weight, size) => `${weight} ${size}px ${theme.font}`;
  const { width, height } = picture;
  const isNarrow = width < 620;
  const names = track.open
    ? ["■ driving lane", "■ passing lane"]
    : ["driving lane, outside", "passing lane, inside"];
  const bold = font(600, isNarrow ? 12 : 14);
  if (track.open) {
    const continued = isNarrow
      ? "  One road, line by line"
      : "  One road, continued from line to line";
    const wrapped = track.runs.length > 1 ? continued : "";
    const entrance = picture.write("Entrance →", 14, 15, theme.ink, bold, "left");
    picture.write(wrapped, 14 + entrance, 15, theme.muted, font(400, isNarrow ? 12 : 14), "left");
    picture.write("→ Exit", width - 14, height - 14, theme.ink, bold, "right");
    const first = picture.write(names[0], 14, height - 14, theme.driving, bold, "left");
    picture.write(names[1], 26 + first, height - 14, theme.passing, bold, "left");
    return;
  }
  const inner = (position, gap) => track.place(position, 1.5 + gap / track.lane);
  const step = tickStep(track.sites, isNarrow ? 4 : 10);
  for (let site = 0; site < track.sites; site += step) {
    const { x, y } = inner(site + 0.5, 12);
    picture.write(site, x, y, theme.muted, font(400, 11));
  }
  if (isNarrow) {
    picture.write(`${names[1]} →`, width / 2, height / 2 - 8, theme.passing, bold);
    picture.write(`${names[0]} →`, width / 2, height / 2 + 10, theme.driving, bold);
  } else {
    const y = inner(0, 30).y;
    picture.write(`${names[1]} →`, width / 2 - 14, y, theme.passing, bold, "right");
    picture.write(`${names[0]} →`, width / 2 + 14, y, theme.driving, bold, "left");
  }
}
