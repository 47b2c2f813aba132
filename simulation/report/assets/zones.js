// Zones on the map: their shading by service rate, their names, and the figures of the one pointed at.
"use strict";

// For each fifth of the service rate, from the lowest. None is near white, which is for zones without parcels.
const ZONE_SHADES = ["#b48fd0", "#d9c0e8", "#f3e9b9", "#c9e7b7", "#93d1a2"];
const NAME_FONT = "bold 11px Helvetica, Arial, sans-serif";
const NAME_HEIGHT = 13;
const LONGEST_NAME = 22;
// In pixels. A smaller zone is named only once the reader zooms in.
const LEAST_NAMED_SIZE = 26;
// More would hide the marks.
const MOST_NAMES = 60;

class Zones {
  constructor(view) {
    this.view = view;
    this.all = run.zones.map((figures) => {
      const rings = figures.rings.map(pointsOf);
      return { figures, rings, path: pathOf(rings), bounds: boundsOf(rings.flat()) };
    });
    // "to" or "from" for the parcels that count, or nothing.
    this.shading = "to";
    this.pointedAt = null;
    this.names = [];
  }

  at(pixel) {
    const pen = this.view.backdrop.getContext("2d");
    pen.resetTransform();
    return this.all.find(({ path }) => pen.isPointInPath(path, ...this.view.fromScreen(pixel), "evenodd")) ?? null;
  }

  drawAreas(pen) {
    const stripes = this.stripes(pen);
    this.view.inMapUnits(pen, () => {
      pen.strokeStyle = "#77828f";
      pen.lineWidth = 0.8 / this.view.scale;
      for (const { figures, path } of this.all) {
        if (this.shading) {
          const rate = figures[`service_rate_${this.shading}`];
          pen.fillStyle = rate === null ? stripes : ZONE_SHADES[Math.min(Math.floor(5 * rate + 1e-9), 4)];
          pen.fill(path, "evenodd");
        }
        pen.stroke(path);
      }
    });
  }

  /** Grey on white, as far apart at any zoom. */
  stripes(pen) {
    const tile = element("canvas", { width: 7, height: 7 });
    const own = tile.getContext("2d");
    own.fillStyle = "#fff";
    own.fillRect(0, 0, 7, 7);
    own.fillStyle = "#b4bcc6";
    own.fillRect(0, 0, 1, 7);
    const pattern = pen.createPattern(tile, "repeat");
    pattern.setTransform(new DOMMatrix().scale(1 / this.view.scale).rotate(45));
    return pattern;
  }

  /** Finds room for names that do not touch, those of the zones with the most parcels first. */
  placeNames(pen) {
    pen.font = NAME_FONT;
    const spots = this.all.map((zone) => this.roomIn(zone)).filter(Boolean);
    const parcels = ([{ zone }]) => zone.figures.requests_from + zone.figures.requests_to;
    spots.sort((a, b) => parcels(b) - parcels(a));
    this.names = [];
    for (const choices of spots.slice(0, MOST_NAMES)) {
      const text = shortName(choices[0].zone.figures);
      const half = pen.measureText(text).width / 2 + 2;
      const placed = choices.map(({ x, y }) => ({ text, half, y, x: Math.min(Math.max(x, half), this.view.width - half) }));
      const touches = (a, b) => Math.abs(a.x - b.x) < a.half + b.half && Math.abs(a.y - b.y) < NAME_HEIGHT;
      const free = placed.find((name) => !this.names.some((other) => touches(name, other)));
      if (free) this.names.push(free);
    }
  }

  /** Points inside the zone and in view, the best first. A zone's centre may be neither. */
  roomIn(zone) {
    const { view } = this;
    const [[left, top], [right, bottom]] = zone.bounds.map((corner) => view.toScreen(corner));
    const first = Math.max(top, 0);
    const height = Math.min(bottom, view.height) - first;
    if (Math.min(height, Math.min(right, view.width) - Math.max(left, 0)) < LEAST_NAMED_SIZE) return null;
    const spots = [];
    for (const share of [0.5, 0.35, 0.65, 0.2, 0.8]) {
      const y = first + share * height;
      const edges = crossings(zone.rings, view.fromScreen([0, y])[1]).map((point) => view.toScreen(point)[0]);
      for (const [enters, leaves] of groupsOf(2, edges)) {
        const [from, to] = [Math.max(enters, 0), Math.min(leaves, view.width)];
        const centrality = 1 - 1.5 * Math.abs(share - 0.5);
        if (to - from >= LEAST_NAMED_SIZE) spots.push({ zone, x: (from + to) / 2, y, room: (to - from) * centrality });
      }
    }
    return spots.length ? spots.sort((a, b) => b.room - a.room) : null;
  }

  /** Over the marks, which on a small map would hide them. */
  drawNames(pen, opacity) {
    pen.globalAlpha = 1;
    if (this.pointedAt) {
      this.view.inMapUnits(pen, () => {
        Object.assign(pen, { strokeStyle: INK, lineWidth: 2 / this.view.scale });
        pen.stroke(this.pointedAt.path);
      });
    }
    Object.assign(pen, { font: NAME_FONT, textAlign: "center", fillStyle: INK, strokeStyle: "#fffd", lineWidth: 3 });
    pen.globalAlpha = opacity;
    for (const { text, x, y } of this.names) {
      pen.strokeText(text, x, y + 4);
      pen.fillText(text, x, y + 4);
    }
  }
}

function shortName({ zone, name }) {
  const letters = [...String(name || zone)];
  return letters.length > LONGEST_NAME ? `${letters.slice(0, LONGEST_NAME - 1).join("")}…` : letters.join("");
}

function zoneStory(figures) {
  const lines = ["to", "from"].map((way) => {
    const [served, asked] = [figures[`served_${way}`], figures[`requests_${way}`]];
    const text = asked ? `Parcels ${way} it: ${decimals(served, 0)} of ${decimals(asked, 0)} delivered` : `No parcels ${way} it`;
    return element("div", {}, text);
  });
  const names = new Set([figures.zone, figures.name].filter(Boolean));
  return [element("b", {}, [...names].join(" ")), ...lines];
}

/** Where the rings cross a line from west to east, in that order. */
function crossings(rings, south) {
  const found = [];
  for (const ring of rings) {
    ring.forEach((point, k) => {
      const before = ring.at(k - 1);
      if (before[1] > south !== point[1] > south) found.push(between(before, point, (south - before[1]) / (point[1] - before[1])));
    });
  }
  return found.sort((a, b) => a[0] - b[0]);
}

/** The north-west and south-east corners. */
function boundsOf(points) {
  return [Math.min, Math.max].map((pick) => points.reduce((a, b) => [pick(a[0], b[0]), pick(a[1], b[1])]));
}
