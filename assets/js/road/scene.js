// Paints each frame: the road, its jams, its vehicles and its light.

import { COLOURS, paintBackdrop, ROOMY } from "./backdrop.js";
import { offscreen, Picture } from "./picture.js";
import { along, racetrack, straightRoad } from "./track.js";

export class Scene extends Picture {
  #prepared = "";
  /** @type {any} */ track;
  /** @type {any} */ backdrop;
  /** @type {Picture[][]} by kind: one for each lane, then a standing one */ sprites = [];

  constructor(canvas, font) {
    super(canvas);
    this.font = font;
  }

  // The asphalt and the vehicles are painted once, and copied for each frame.
  #prepare(traffic) {
    const { sites, open, lanes, closed, ramp } = traffic;
    const key = JSON.stringify([
      sites,
      open,
      lanes,
      closed.length,
      ramp,
      this.width,
      this.height,
      this.scale,
    ]);
    if (key === this.#prepared) return;
    this.#prepared = key;
    this.track = (open ? straightRoad : racetrack)(this.width, this.height, traffic);
    this.backdrop = offscreen(this);
    paintBackdrop(this.backdrop, this.track, traffic, this.font);
    const length = Math.max(Math.min(0.82 * this.track.siteLength, 1.6 * this.track.lane), 1);
    const size = {
      width: length,
      height: Math.min(0.66 * this.track.lane, Math.max(0.58 * length, 6)),
    };
    const truckSize = {
      width: Math.max(Math.min(0.97 * this.track.siteLength, 2.6 * this.track.lane), 1),
      height: 0.86 * this.track.lane,
    };
    const colours = [
      COLOURS.driving,
      ...(lanes > 2 ? [COLOURS.middle] : []),
      COLOURS.passing,
      COLOURS.standing,
    ];
    this.sprites = [
      colours.map((colour) => car(size, colour)),
      colours.map((colour) => truck(truckSize, colour)),
    ];
  }

  draw(traffic, { light, followed, stepped, detector }) {
    if (!this.isShown) return;
    this.#prepare(traffic);
    const { context, scale, track } = this;
    context.setTransform(1, 0, 0, 1, 0, 0);
    context.clearRect(0, 0, this.canvas.width, this.canvas.height);
    context.drawImage(this.backdrop.canvas, 0, 0);
    const { vehicles } = traffic;
    this.#jams(vehicles.filter((vehicle) => vehicle.isStanding));
    if (detector.site !== null) this.#loop(detector.site);
    for (const vehicle of vehicles) {
      const { x, y, angle } = track.place(vehicle.x + 0.5, vehicle.y);
      const heading = angle - 1.1 * (vehicle.midY - vehicle.y); // steering into the other lane
      const [cos, sin] = [scale * Math.cos(heading), scale * Math.sin(heading)];
      const look = vehicle.isStanding ? track.lanes : Math.max(Math.round(vehicle.y), 0);
      const { canvas, width, height } = this.sprites[vehicle.kind - 1][look];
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
      const [first, ...rest] = along(track, site, site + 0.9999, lane);
      context.moveTo(first.x, first.y);
      for (const { x, y } of rest) context.lineTo(x, y);
    }
    Object.assign(context, { strokeStyle: COLOURS.jam, lineWidth: track.lane }).setLineDash([]);
    context.stroke();
  }

  // A loop in each lane, with a bar across the road where vehicles are counted.
  #loop(site) {
    const { place, lanes, lane } = this.track;
    const edge = site + 0.999; // not on the next line of a long road
    const over = 4 / lane;
    this.stroke([place(edge, -0.5 - over), place(edge, lanes - 0.5 + over)], COLOURS.detector, 4);
    for (let side = 0; side < lanes; side++) {
      const [outer, inner] = [-0.4, 0.4].map((off) => along(this.track, site, edge, side + off));
      this.stroke([...outer.reverse(), ...inner], COLOURS.detector, 1.5);
    }
  }

  #circle(vehicle, colour) {
    const { x, y } = this.track.place(vehicle.x + 0.5, vehicle.y);
    const radius = Math.max(0.5 * this.sprites[0][0].width + 4, 8);
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(this.context, { strokeStyle: colour, lineWidth: 3 }).setLineDash([]);
    this.context.stroke();
  }

  #light(site) {
    const at = (side) => this.track.place(site + 1, side);
    const { lanes, centre, lane } = this.track;
    const { x, y } = at(this.height < ROOMY ? centre : lanes - 0.5 + 12 / lane);
    this.stroke([at(-0.5), at(lanes - 0.5)], "#fff", 4);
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

// A square trailer behind a cab in the lane's colour.
function truck(size, colour) {
  const picture = offscreen({ ...size, scale: 3 });
  const { width: length, height: breadth } = size;
  picture.box(0, 0, 0.68 * length, breadth, 0.5, COLOURS.trailer);
  picture.box(0.73 * length, 0.06 * breadth, 0.27 * length, 0.88 * breadth, [0, 3, 3, 0], colour);
  if (length > 12) {
    picture.box(0.86 * length, 0.2 * breadth, 0.07 * length, 0.6 * breadth, 0, COLOURS.asphalt);
    for (const rib of [0.16, 0.33, 0.5])
      picture.box(rib * length, 0, 0.7, breadth, 0, "rgb(0 0 0 / 30%)");
  }
  return picture;
}
