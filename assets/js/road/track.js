// Where the road lies on the canvas. A position is in sites; a side counts lanes from 0, the
// middle of the driving lane.

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// A racetrack, driven anticlockwise with the driving lane outside. It gives each site twice the
// room that one strip would.
export function racetrack(width, height, { sites, lanes }) {
  const lane = clamp(Math.min(height / (3.5 * lanes + 4.5), (2.4 * width) / sites), 10 - lanes, 26);
  const [centre, halfWidth] = [(lanes - 1) / 2, (lanes * lane) / 2];
  const radius = Math.max(Math.min(height, width) / 2 - halfWidth - 5, halfWidth);
  const straight = Math.max(width - 2 * (radius + halfWidth + 10), 0);
  const half = straight + Math.PI * radius;
  const siteLength = (2 * half) / sites;

  function place(position, side) {
    const distance = ((((position % sites) + sites) % sites) * siteLength) % (2 * half);
    const flip = distance < half ? 1 : -1; // the far half is the near half turned round
    const along = distance % half;
    const turn = Math.max(along - straight, 0) / radius;
    const out = radius + (centre - side) * lane;
    return {
      x: width / 2 + flip * (Math.min(along, straight) - straight / 2 + out * Math.sin(turn)),
      y: height / 2 + flip * out * Math.cos(turn),
      angle: (flip > 0 ? 0 : Math.PI) - turn,
    };
  }
  return { place, lane, siteLength, sites, lanes, centre, runs: [[0, sites]], open: false };
}

// A straight road, continued on further lines like text when it is long.
export function straightRoad(width, height, { sites, lanes, ramp }) {
  const margin = 14;
  const top = 16;
  const mostRows = clamp(Math.floor((height - 2 * top) / 22), 1, ramp === null ? 3 : 2);
  const rows = clamp(Math.ceil((sites * 9) / width), 1, mostRows);
  // A ramp hangs from the first line, into the room that a shorter second one leaves.
  const perRow = Math.ceil(ramp !== null && rows > 1 ? 0.62 * sites : sites / rows);
  const siteLength = (width - 2 * margin) / perRow;
  const pitch = (height - 2 * top) / rows;
  const centre = (lanes - 1) / 2;
  const lane = clamp(
    Math.min(pitch / (ramp !== null && rows === 1 ? 5 : 3), 1.5 * siteLength),
    6,
    26,
  );

  function place(position, side) {
    const row = clamp(Math.floor(position / perRow), 0, rows - 1);
    return {
      x: margin + (position - row * perRow) * siteLength,
      y: top + (row + 0.5) * pitch + (centre - side) * lane,
      angle: 0,
    };
  }
  const runs = Array.from({ length: rows }, (_, row) => [
    row * perRow,
    Math.min((row + 1) * perRow, sites) - 1e-6,
  ]);
  return { place, lane, siteLength, sites, lanes, centre, runs, open: true };
}

// Points along a lane, close enough together to follow a bend.
export function along({ place, siteLength, open }, from, to, side) {
  const steps = open ? 1 : Math.ceil(((to - from) * siteLength) / 5);
  return Array.from({ length: steps + 1 }, (_, k) => place(from + ((to - from) * k) / steps, side));
}

// The site whose stop line is nearest to a point, if the point is on the road or beside it.
export function siteNear(track, x, y) {
  let best = { site: 0, distance: Infinity };
  const step = Math.min(1, 8 / track.siteLength);
  for (let position = 0; position < track.sites; position += step) {
    const point = track.place(position, track.centre);
    const distance = Math.hypot(point.x - x, point.y - y);
    if (distance < best.distance) best = { site: Math.round(position) - 1, distance };
  }
  return best.distance < (track.lanes * track.lane) / 2 + 16
    ? (best.site + track.sites) % track.sites
    : null;
}
