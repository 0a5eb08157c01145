// The space–time diagram: position across, time downwards, with the predicted waves on top.

import { offscreen, Picture, tickStep } from "./picture.js";

const MARGIN = { left: 64, right: 16, top: 28, bottom: 48 };
const MOST_ROWS = 240;

export class SpaceTime extends Picture {
  #rows = [];

  reset(sites) {
    this.sites = sites;
    this.span = Math.min(Math.max(Math.round(1.5 * sites), 40), 480); // sweeps in view
    this.sweepsPerRow = Math.ceil(this.span / MOST_ROWS);
    this.#rows = [];
    this.pixels = offscreen({ width: sites, height: this.span / this.sweepsPerRow + 1, scale: 1 });
  }

  record(sweep, { cells }, followed, light) {
    if (sweep % this.sweepsPerRow) return;
    const states = Uint8Array.from(
      { length: this.sites },
      (_, site) => (cells[2 * site] ? 1 : 0) + (cells[2 * site + 1] ? 2 : 0),
    );
    this.#rows.push({ sweep, states, light, followed: followed?.site % this.sites });
    while (this.#rows[0].sweep < sweep - this.span) this.#rows.shift();
  }

  draw(lanes, { lines, note }, theme) {
    if (!this.isShown || this.#rows.length === 0) return;
    const { context, sites, span } = this;
    const [first, last] = [this.#rows[0].sweep, this.#rows.at(-1).sweep];
    const width = this.width - MARGIN.left - MARGIN.right;
    const height = this.height - MARGIN.top - MARGIN.bottom;
    const point = (position, sweep) => ({
      x: MARGIN.left + (width * position) / sites,
      y: MARGIN.top + (height * (sweep - first)) / span,
    });
    const shades = {
      both: [theme.card, theme.line, theme.line, theme.ink],
      driving: [theme.card, theme.driving, theme.card, theme.driving],
      passing: [theme.card, theme.card, theme.passing, theme.passing],
    }[lanes];
    this.box(0, 0, this.width, this.height, 0, theme.card);
    context.save();
    context.beginPath();
    context.rect(MARGIN.left, MARGIN.top, width, height);
    context.clip();
    context.imageSmoothingEnabled = sites > width;
    const image = this.#image(shades, theme);
    context.drawImage(
      image,
      MARGIN.left,
      MARGIN.top,
      width,
      (height * image.height * this.sweepsPerRow) / span,
    );
    for (const line of lines) this.#wave(line, first, first + span, point, theme);
    context.restore();
    this.#axes(point, first, theme);
    this.#key(
      lanes,
      lines.some(({ start, end }) => start <= last && end > first),
      note,
      theme,
    );
  }

  #image(shades, theme) {
    const { canvas, context } = this.pixels;
    const image = context.createImageData(canvas.width, canvas.height);
    const words = new Uint32Array(image.data.buffer);
    const [colours, followedColour, red] = [
      shades.map(packed),
      packed(theme.followed),
      packed("#ff4136"),
    ];
    this.#rows.forEach(({ states, light, followed }, row) => {
      const start = row * this.sites;
      for (let site = 0; site < this.sites; site++) words[start + site] = colours[states[site]];
      if (light !== null) words[start + ((light + 1) % this.sites)] = red;
      if (followed >= 0) words[start + followed] = followedColour;
    });
    context.putImageData(image, 0, 0);
    return canvas;
  }

  // The line runs on past the present, so the traffic can be seen to follow it.
  #wave({ start, end, position, speed, isShock }, top, bottom, point, theme) {
    const times = [Math.max(start, top), Math.min(end, bottom)];
    if (times[0] >= times[1]) return;
    const places = times.map((time) => position + speed * (time - start));
    const laps = places.map((place) => Math.floor(place / this.sites));
    for (let lap = Math.min(...laps); lap <= Math.max(...laps); lap++) {
      const ends = times.map((time, k) => point(places[k] - lap * this.sites, time));
      if (isShock) this.stroke(ends, theme.card, 5.5);
      this.stroke(ends, isShock ? theme.shock : theme.fan, isShock ? 3 : 1.6);
    }
  }

  #axes(point, first, theme) {
    const { sites, span } = this;
    const font = `14px ${theme.font}`;
    const corners = [point(0, first), point(0, first + span), point(sites, first + span)];
    this.stroke(corners, theme.line, 1);
    for (let site = 0; site <= sites; site += tickStep(sites, 4)) {
      this.write(site, point(site, 0).x, corners[1].y + 13, theme.ink, font);
    }
    const step = tickStep(span, 4);
    for (let sweep = Math.ceil(first / step) * step; sweep <= first + span; sweep += step) {
      const label = sweep < 10_000 ? sweep : `…${String(sweep).slice(-3)}`;
      this.write(label, MARGIN.left - 5, point(0, sweep).y, theme.ink, font, "right");
    }
    const middle = point(sites / 2, first + span / 2);
    this.write("Site, in the driving direction →", middle.x, this.height - 12, theme.ink, font);
    this.context.rotate(-Math.PI / 2);
    this.write("← Time (sweeps)", -middle.y, 11, theme.ink, font);
    this.resetTransform();
  }

  #key(lanes, hasWaves, note, theme) {
    const [plain, square] = [(text) => [text, theme.muted], (colour) => ["■", colour]];
    const vehicles =
      lanes === "both"
        ? [square(theme.line), plain("one vehicle "), square(theme.ink), plain("two")]
        : [square(theme[lanes]), plain("a vehicle")];
    let parts = note ? [plain(note)] : [plain("Simulated: "), ...vehicles];
    if (hasWaves)
      parts = [plain("Predicted from exact flow: "), ["shock ", theme.shock], ["fan", theme.fan]];
    let x = 12;
    for (const [text, colour] of parts) {
      x +=
        2 +
        this.write(
          text,
          x,
          10,
          colour,
          `${colour === theme.muted ? 400 : 700} 13px ${theme.font}`,
          "left",
        );
    }
  }
}

// "#rrggbb" as one pixel of an image.
function packed(colour) {
  const bytes = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  return new Uint32Array(Uint8Array.of(...bytes, 255).buffer)[0];
}
