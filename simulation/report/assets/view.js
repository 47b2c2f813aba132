// The part of the map in view: panning, zooming, and the roads or grid behind everything else.
"use strict";

const MARGIN = 26;
const ROAD_STYLES = { path: ["#e6e9ed", 0.7], street: ["#d3d8de", 1], main: ["#bcc3cc", 1.7] };

class View {
  /** `onClick` and `onHover` get a point in pixels. */
  constructor(canvas, backdrop, { onChange, onClick, onHover }) {
    Object.assign(this, { canvas, backdrop, onChange });
    this.places = [
      ...requests.flatMap((request) => [request.pickup, request.delivery]),
      ...people.flatMap((person) => [person.origin, person.destination ?? person.origin]),
    ];
    const ranks = Object.keys(ROAD_STYLES).filter((rank) => run.roads[rank]);
    this.roads = ranks.map((rank) => [rank, pathOf(run.roads[rank].map(pointsOf))]);
    this.zones = new Zones(this);
    this.resize();
    new ResizeObserver(() => this.resize()).observe(canvas);
    this.listen(onClick, onHover);
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (width === this.width && height === this.height) return;
    Object.assign(this, { width, height, density: Math.min(devicePixelRatio, 3) });
    for (const each of [this.canvas, this.backdrop]) {
      [each.width, each.height] = [Math.round(width * this.density), Math.round(height * this.density)];
    }
    this.firstScale = 0;
    // In a large market, a few far places would leave the busy centre small.
    this.fit(this.places.length > 3000 ? 0.01 : 0);
  }

  /** Shows everything but the share `trim` of the places at each edge. */
  fit(trim = 0) {
    const places = trim ? this.places : [...this.places, ...people.flatMap((person) => person.points)];
    const cut = Math.floor(trim * places.length);
    const [[left, right], [top, bottom]] = [0, 1].map((side) => {
      const sorted = Float64Array.from(places, (place) => place[side]).sort();
      return [sorted[cut], sorted.at(-1 - cut)];
    });
    const scaleOf = (pixels, span) => (pixels - 2 * MARGIN) / Math.max(span, 0.5);
    this.centre = [(left + right) / 2, (top + bottom) / 2];
    this.scale = Math.min(scaleOf(this.width, right - left), scaleOf(this.height, bottom - top));
    this.firstScale ||= this.scale;
    this.changed();
  }

  toScreen([east, south]) {
    return [this.width / 2 + (east - this.centre[0]) * this.scale, this.height / 2 + (south - this.centre[1]) * this.scale];
  }

  fromScreen([x, y]) {
    return [this.centre[0] + (x - this.width / 2) / this.scale, this.centre[1] + (y - this.height / 2) / this.scale];
  }

  pan(right, down) {
    this.centre = this.fromScreen([this.width / 2 - right, this.height / 2 - down]);
    this.changed();
  }

  zoom(factor, about = [this.width / 2, this.height / 2]) {
    const fixed = this.fromScreen(about);
    this.scale = Math.min(Math.max(this.scale * factor, this.firstScale / 20), this.firstScale * 300);
    const drifted = this.toScreen(fixed);
    this.pan(about[0] - drifted[0], about[1] - drifted[1]);
  }

  changed() {
    this.stale = true;
    this.canvas.classList.toggle("zoomed", this.scale > 1.05 * this.firstScale);
    this.onChange();
  }

  listen(onClick, onHover) {
    const { canvas } = this;
    const pointers = new Map();
    const at = (event) => [event.offsetX, event.offsetY];
    let travelled = 0;
    canvas.addEventListener("pointerdown", (event) => {
      if (!pointers.size) travelled = 0;
      pointers.set(event.pointerId, at(event));
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      const [before, now] = [pointers.get(event.pointerId), at(event)];
      if (!before) return onHover(now);
      pointers.set(event.pointerId, now);
      travelled += distance(before, now);
      const other = [...pointers.values()].find((point) => point !== now);
      if (other) this.zoom(distance(now, other) / Math.max(distance(before, other), 1), other);
      else this.pan(now[0] - before[0], now[1] - before[1]);
    });
    for (const type of ["pointerup", "pointercancel"]) canvas.addEventListener(type, (event) => pointers.delete(event.pointerId));
    canvas.addEventListener("click", (event) => travelled < 6 && onClick(at(event)));
    canvas.addEventListener("dblclick", (event) => this.zoom(2, at(event)));
    canvas.addEventListener("wheel", (event) => {
      // Until the map has been clicked, a plain wheel scrolls the page past it.
      if (!event.ctrlKey && !event.metaKey && document.activeElement !== canvas) return;
      event.preventDefault();
      this.zoom(Math.exp(-Math.max(-60, Math.min(60, event.deltaY * (event.deltaMode ? 20 : 1))) / 200), at(event));
    }, { passive: false });
  }

  /** A cleared canvas to draw on in pixels. */
  pen(canvas) {
    const pen = canvas.getContext("2d");
    pen.setTransform(this.density, 0, 0, this.density, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    return Object.assign(pen, { lineJoin: "round", lineCap: "round", font: "11px Helvetica, Arial, sans-serif" });
  }

  drawBackdrop() {
    if (!this.stale) return;
    this.stale = false;
    const pen = this.pen(this.backdrop);
    pen.fillStyle = "#fbfcfd";
    pen.fillRect(0, 0, this.width, this.height);
    this.zones.drawAreas(pen);
    if (this.roads.length) this.drawRoads(pen);
    else this.drawGrid(pen);
    if (run.geographic || run.unitKm) this.drawScale(pen);
    this.zones.placeNames(pen);
  }

  /** Calls `draw` with the pen measuring in the map's units instead of pixels. */
  inMapUnits(pen, draw) {
    pen.save();
    pen.translate(...this.toScreen([0, 0]));
    pen.scale(this.scale, this.scale);
    draw();
    pen.restore();
  }

  drawRoads(pen) {
    this.inMapUnits(pen, () => {
      Object.assign(pen, { lineJoin: "bevel", lineCap: "butt" });
      for (const [rank, path] of this.roads) {
        const [colour, width] = ROAD_STYLES[rank];
        pen.strokeStyle = colour;
        pen.lineWidth = Math.max(width / this.scale, 0.004 * width);
        pen.stroke(path);
      }
    });
  }

  drawGrid(pen) {
    const corners = [unproject(this.fromScreen([0, this.height])), unproject(this.fromScreen([this.width, 0]))];
    Object.assign(pen, { strokeStyle: "#e9ecf0", fillStyle: "#77828f", lineWidth: 1 });
    for (const side of [0, 1]) {
      const upright = run.geographic === (side === 1);
      const [low, high] = corners.map((corner) => corner[side]);
      const step = roundLength(((high - low) * 190) / (upright ? this.width : this.height));
      for (let value = Math.ceil(low / step) * step; value < high; value += step) {
        const [x, y] = this.toScreen(project(...anchor.with(side, value)));
        const number = (shown) => String(Number(shown.toFixed(6)));
        const label = run.geographic ? `${number(Math.abs(value))}°${["NS", "EW"][side][+(value < 0)]}` : number(value);
        strokeLine(pen, upright ? [[x, 0], [x, this.height]] : [[0, y], [this.width, y]]);
        if (upright ? x > 50 : y > 30 && y < this.height - 35) pen.fillText(label, ...(upright ? [x + 4, 13] : [5, y - 4]));
      }
    }
  }

  drawScale(pen) {
    const km = roundLength(110 / this.scale);
    const [left, right, y] = [12, 12 + km * this.scale, this.height - 12];
    Object.assign(pen, { strokeStyle: "#56616e", fillStyle: "#56616e", lineWidth: 1.2 });
    strokeLine(pen, [[left, y - 4], [left, y], [right, y], [right, y - 4]]);
    pen.fillText(km < 1 ? `${Math.round(km * 1000)} m` : `${km} km`, left + 5, y - 5);
  }
}

/** A line that is stored as steps of latitude and longitude, in hundred-thousandths of a degree. */
function pointsOf(steps) {
  const points = [];
  for (let k = 0, x = 0, y = 0; k < steps.length; k += 2) {
    x += steps[k];
    y += steps[k + 1];
    points.push(project(x / 1e5, y / 1e5));
  }
  return points;
}

function pathOf(lines) {
  const path = new Path2D();
  for (const line of lines) line.forEach((point, k) => path[k ? "lineTo" : "moveTo"](...point));
  return path;
}

/** The largest of 1, 2, 5, 10, 20 and so on that is at most `length`. */
function roundLength(length) {
  const power = 10 ** Math.floor(Math.log10(length));
  return power * ([5, 2].find((multiple) => multiple * power <= length) ?? 1);
}

function distance(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

function strokeLine(pen, points) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}
