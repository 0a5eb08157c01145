// Where the road lies on the canvas. A position is in sites; a side runs from 0 (the middle of
// the driving lane) to 1 (the middle of the passing lane).

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// A racetrack, driven anticlockwise with the driving lane outside. It gives each site twice the
// room that one strip would.
export function racetrack(width, height, sites) {
  const lane = clamp(Math.min(height / 11.5, (2.4 * width) / sites), 8, 26);
  const radius = Math.max(Math.min(height, width) / 2 - lane - 5, lane);
  const straight = Math.max(width - 2 * (radius + lane + 10), 0);
  const half = straight + Math.PI * radius;
  const siteLength = (2 * half) / sites;

  function place(position, side) {
    const distance = ((((position % sites) + sites) % sites) * siteLength) % (2 * half);
    const flip = distance < half ? 1 : -1; // the far half is the near half turned round
    const along = distance % half;
    const turn = Math.max(along - straight, 0) / radius;
    const out = radius + (0.5 - side) * lane;
    return {
      x: width / 2 + flip * (Math.min(along, straight) - straight / 2 + out * Math.sin(turn)),
      y: height / 2 + flip * out * Math.cos(turn),
      angle: (flip > 0 ? 0 : Math.PI) - turn,
    };
  }
  return { place, lane, siteLength, sites, runs: [[0, sites]], open: false };
}

// A straight road, continued on further lines like text when it is long.
export function straightRoad(width, height, sites) {
  const margin = 14;
  const top = 16;
  const mostRows = clamp(Math.floor((height - 2 * top) / 22), 1, 3);
  const rows = clamp(Math.ceil((sites * 9) / width), 1, mostRows);
  const perRow = Math.ceil(sites / rows);
  const siteLength = (width - 2 * margin) / perRow;
  const pitch = (height - 2 * top) / rows;
  const lane = clamp(Math.min(pitch / 3, 1.5 * siteLength), 6, 26);

  function place(position, side) {
    const row = clamp(Math.floor(position / perRow), 0, rows - 1);
    return {
      x: margin + (position - row * perRow) * siteLength,
      y: top + (row + 0.5) * pitch + (0.5 - side) * lane,
      angle: 0,
    };
  }
  const runs = Array.from({ length: rows }, (_, row) => [
    row * perRow,
    Math.min((row + 1) * perRow, sites) - 1e-6,
  ]);
  return { place, lane, siteLength, sites, runs, open: true };
}

// The site whose stop line is nearest to a point, if the point is on the road or beside it.
export function siteNear(track, x, y) {
  let best = { site: 0, distance: Infinity };
  const step = Math.min(1, 8 / track.siteLength);
  for (let position = 0; position < track.sites; position += step) {
    const point = track.place(position, 0.5);
    const distance = Math.hypot(point.x - x, point.y - y);
    if (distance < best.distance) best = { site: Math.round(position) - 1, distance };
  }
  return best.distance < track.lane + 16 ? (best.site + track.sites) % track.sites : null;
}
