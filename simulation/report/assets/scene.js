// Draws one moment of the run, or all of its routes at once. Every state has a shape as well as a colour.
"use strict";

const [BLUE, ORANGE, GREEN, VERMILION, INK, GREY] = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#1c2530", "#77828f"];
const ROUTE_COLOURS = [BLUE, "#cc79a7", "#56b4e9", INK, "#882255", "#332288"];
const TRAIL_SECONDS = 600;
const FADE_SECONDS = 900;
// With more parcels than this on board, a line from each to its delivery would hide the map.
const MOST_POINTERS = 80;

const MARKS = {
  announced: { shape: "square", size: 3.2, fill: "#fff", edge: ORANGE, label: "Announced, not yet ready" },
  waiting: { shape: "square", size: 4.2, fill: ORANGE, edge: "#fff", label: "Waiting for pickup" },
  riding: { shape: "diamond", size: 4.4, fill: "#fff", edge: BLUE, label: "On its way to here" },
  courier: { shape: "square", size: 4.2, fill: BLUE, edge: "#fff", label: "With a courier" },
  delivered: { shape: "diamond", size: 5, fill: GREEN, edge: "#fff", label: "Delivered" },
  lost: { shape: "cross", size: 3.6, edge: VERMILION, label: "Not delivered" },
  free: { shape: "circle", size: 3.6, fill: "#aab2bc", edge: "#fff", label: "Crowdshipper without a job" },
  fetching: { shape: "circle", size: 4.6, fill: "#fff", edge: BLUE, label: "Going to a pickup" },
  carrying: { shape: "circle", size: 7, fill: BLUE, edge: "#fff", label: "Carrying" },
};
if (people.some(isVan)) MARKS.free.label = people.every(isVan) ? "Van without a job" : "Crowdshipper or van, no job";
const WHOLE_MARKS = {
  origin: { shape: "circle", size: 3.6, fill: INK, edge: "#fff", label: "Start of a route" },
  pickup: { ...MARKS.waiting, label: "Picked up" },
  delivered: MARKS.delivered,
  lost: MARKS.lost,
};

function drawMark(pen, { shape, size, fill, edge }, [x, y], scale = 1, text = "") {
  const r = size * scale;
  pen.beginPath();
  if (shape === "circle") pen.arc(x, y, r, 0, 2 * Math.PI);
  if (shape === "square") pen.rect(x - r, y - r, 2 * r, 2 * r);
  if (shape === "diamond") for (const [dx, dy] of [[0, -r], [r, 0], [0, r], [-r, 0], [0, -r]]) pen.lineTo(x + dx, y + dy);
  for (const dy of shape === "cross" ? [-r, r] : []) {
    pen.moveTo(x - r, y - dy);
    pen.lineTo(x + r, y + dy);
  }
  pen.strokeStyle = edge;
  pen.lineWidth = (edge === "#fff" ? 1 : 1.7) * Math.min(scale, 1);
  if (fill) {
    pen.fillStyle = fill;
    pen.fill();
  }
  pen.stroke();
  if (text) {
    Object.assign(pen, { fillStyle: fill === ORANGE ? INK : "#fff", textAlign: "center" });
    pen.font = `bold ${Math.min(11, Math.round(1.5 * r))}px Helvetica, Arial, sans-serif`;
    pen.fillText(text, x, y + Math.min(4, 0.53 * r));
  }
}

const stamps = new Map();

/** Copies a mark that was drawn once, which is several times faster than drawing it. */
function stamp(pen, mark, [x, y], scale, text, density) {
  const twentieths = Math.round(20 * scale);
  const key = `${mark.label} ${twentieths} ${text} ${density}`;
  if (!stamps.has(key)) {
    const reach = Math.ceil((mark.size * scale + 2) * density);
    const image = Object.assign(document.createElement("canvas"), { width: 2 * reach, height: 2 * reach });
    const own = image.getContext("2d");
    own.setTransform(density, 0, 0, density, reach, reach);
    drawMark(own, mark, [0, 0], twentieths / 20, text);
    stamps.set(key, image);
  }
  const image = stamps.get(key);
  const size = image.width / density;
  pen.drawImage(image, x - size / 2, y - size / 2, size, size);
}

class Scene {
  constructor(view, time, chosen) {
    Object.assign(this, { view, time, chosen, pen: view.pen(view.canvas), targets: [], counts: {} });
    // Marks shrink on a crowded or small map, and grow back as the reader zooms in.
    const room = (view.width * view.height * view.scale) / view.firstScale / (requests.length + people.length);
    this.scale = Math.min(Math.max(Math.sqrt(room) / 20, 0.7), 1.15);
    this.dim = chosen ? 0.3 : 1;
  }

  line(points, colour, width, opacity, dashes) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width, globalAlpha: opacity });
    if (dashes) this.pen.setLineDash(dashes);
    strokeLine(this.pen, points.map((point) => this.view.toScreen(point)));
    if (dashes) this.pen.setLineDash([]);
  }

  /** `subject` is what a click on the mark chooses. */
  mark(mark, point, subject, { opacity = this.dim, scale = this.scale, text = "" } = {}) {
    const at = this.view.toScreen(point);
    this.pen.globalAlpha = opacity;
    stamp(this.pen, mark, at, scale, text, this.view.density);
    this.targets.push([at, subject]);
  }

  tally(state) {
    this.counts[state] = (this.counts[state] ?? 0) + 1;
  }

  drawMoment() {
    const { time, dim, scale } = this;
    const parcels = requests.map((request) => [request, stateOfRequest(request, time)]).filter(([, state]) => state);
    const present = people.map((person) => [person, stateOfPerson(person, time)]).filter(([, state]) => state);
    for (const [, state] of [...parcels, ...present]) this.tally(state);
    for (const [person, state] of present) {
      const [colour, width, opacity] = state === "free" ? [GREY, 1.3, 0.4] : [BLUE, 2.4, 0.6];
      const trail = stretchOf(person, time - TRAIL_SECONDS, time);
      if (trail.length > 2 || distance(...trail)) this.line(trail, colour, width * scale, opacity * dim);
    }
    for (const [request, state] of parcels) this.drawRequest(request, state);
    for (const wanted of ["free", "fetching", "carrying"]) {
      for (const [person, state] of present) if (state === wanted) this.drawPerson(person, state);
    }
  }

  drawRequest(request, state) {
    const { time, dim, scale } = this;
    const at = positionOfRequest(request, time);
    if (state === "riding") {
      if (this.counts.riding <= MOST_POINTERS) this.line([at, request.delivery], BLUE, 1, 0.45 * dim, [2, 4]);
      this.mark(MARKS.riding, request.delivery, request);
      if (!request.carrier) {
        this.mark(MARKS.courier, at, request);
        this.tally("courier");
      }
    } else if (time < request.ends) {
      this.mark(MARKS[state], at, request);
    } else if (time < request.ends + FADE_SECONDS || state === "lost") {
      const fresh = Math.max(1 - (time - request.ends) / FADE_SECONDS, 0);
      this.mark(MARKS[state], at, request, { opacity: dim * (0.4 + 0.6 * fresh), scale: scale * (0.65 + 0.35 * fresh) });
    } else {
      // Old deliveries are the most numerous marks, so they get the cheapest shape.
      const [x, y] = this.view.toScreen(at);
      Object.assign(this.pen, { fillStyle: GREEN, globalAlpha: 0.35 * dim });
      this.pen.fillRect(x - 1.5 * scale, y - 1.5 * scale, 3 * scale, 3 * scale);
      this.targets.push([[x, y], request]);
    }
  }

  drawPerson(person, state, style = {}) {
    const text = state === "carrying" ? String(parcelsOnBoard(person, this.time).length) : "";
    this.mark(MARKS[state], positionOf(person, this.time), person, { text, ...style });
  }

  drawWhole() {
    const used = people.filter((person) => person.outcome === "used");
    const scale = this.scale * (requests.length > 400 ? 0.6 : 0.85);
    const opacity = this.dim * Math.min(Math.max(8 / Math.sqrt(requests.length), 0.2), 0.8);
    used.forEach((person, k) => this.line(person.points, ROUTE_COLOURS[k % ROUTE_COLOURS.length], 1.6 * scale, opacity));
    const put = (state, point, subject) => {
      this.tally(state);
      this.mark(WHOLE_MARKS[state], point, subject, { scale });
    };
    for (const request of requests) {
      put(request.outcome === "delivered" ? "pickup" : "lost", request.pickup, request);
      if (request.outcome === "delivered") put("delivered", request.delivery, request);
    }
    for (const person of used) put("origin", person.origin, person);
  }

  /** The chosen crowdshipper's route against their own trip, or the chosen request's journey. */
  drawChosen(whole) {
    const { chosen, time } = this;
    const bold = { opacity: 1, scale: 1.9 };
    if (chosen.stops) {
      if (hadJob(chosen)) this.line(chosen.points, BLUE, 3, 0.9);
      this.line(chosen.ownTrip, INK, 1.7, 0.9, [5, 5]);
      this.label(chosen.origin, isVan(chosen) ? "Depot" : "Start");
      if (chosen.destination && !isVan(chosen)) this.label(chosen.destination, "End");
      chosen.stops.filter((stop) => stop.request).forEach((stop, k) => {
        const [mark, scale] = stop.stop === "pickup" ? [MARKS.waiting, 1.8] : [MARKS.delivered, 2.1];
        this.mark(mark, stop.at, requestById.get(stop.request), { opacity: 1, scale, text: String(k + 1) });
      });
      const state = stateOfPerson(chosen, time);
      if (state && !whole) this.drawPerson(chosen, state, { opacity: 1, scale: 1.5 });
      return;
    }
    this.line([chosen.pickup, chosen.delivery], INK, 1.7, 0.9, [5, 5]);
    if (chosen.carrier) this.line(stretchOf(chosen.carrier, chosen.picked_up, chosen.delivered), BLUE, 3, 0.9);
    this.label(chosen.pickup, "Pickup");
    this.label(chosen.delivery, "Delivery");
    this.mark(MARKS.waiting, chosen.pickup, chosen, bold);
    this.mark(chosen.outcome === "delivered" ? MARKS.delivered : MARKS.lost, chosen.delivery, chosen, bold);
    if (!whole && chosen.carrier && stateOfRequest(chosen, time) === "riding") {
      this.drawPerson(chosen.carrier, "carrying", { opacity: 1, scale: 1.5 });
    }
  }

  label(point, text) {
    this.mark(WHOLE_MARKS.origin, point, this.chosen, { opacity: 1, scale: 1.3 });
    const [x, y] = this.view.toScreen(point);
    Object.assign(this.pen, { strokeStyle: "#fff", lineWidth: 4, fillStyle: INK, textAlign: "center" });
    this.pen.font = "bold 12px Helvetica, Arial, sans-serif";
    const above = ["Start", "Depot", "Pickup"].includes(text);
    for (const paint of ["strokeText", "fillText"]) this.pen[paint](text, x, y + (above ? -13 : 23));
  }

  /** The subject of the nearest mark within a fingertip. Of marks at one place, the top one. */
  subjectAt(point) {
    let [found, nearest] = [null, 14];
    for (const [at, subject] of this.targets) {
      const gap = distance(at, point);
      if (gap <= nearest + 0.5) [found, nearest] = [subject, Math.min(gap, nearest)];
    }
    return found;
  }
}
