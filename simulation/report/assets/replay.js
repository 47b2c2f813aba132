// The replay's state and its controls.
"use strict";

const byId = (id) => document.getElementById(id);
const [slider, speed, whole] = ["time", "speed", "whole"].map(byId);
const pickers = [[byId("pick-crowdshipper"), people], [byId("pick-request"), requests]];
const hasCourier = requests.some((request) => request.carried_by === "courier");
const replay = { time: run.busiest, playing: false, chosen: null, scene: null, lastFrame: null, requested: false };

const view = new View(byId("scene"), byId("backdrop"), {
  onChange: redraw,
  onClick: (point) => {
    choose(replay.scene.subjectAt(point));
    describeZone(point);
    if (matchMedia("(pointer: coarse)").matches) keepBesideFinger(byId("zone"), point);
  },
  onHover: (point) => {
    byId("scene").classList.toggle("over", Boolean(replay.scene?.subjectAt(point)));
    describeZone(point);
  },
});

/** Shows the figures of the zone at a pixel, if there is one. */
function describeZone(point) {
  const zone = point && view.zones.at(point);
  if (zone === view.zones.pointedAt) return;
  view.zones.pointedAt = zone;
  byId("zone").replaceChildren(...(zone ? zoneStory(zone.figures) : []));
  redraw();
}

/** On a phone, the rest of the map may be scrolled out of sight. */
function keepBesideFinger(box, [, y]) {
  const gap = 24;
  const above = y - gap - box.offsetHeight;
  const fitsAbove = above >= Math.max(0, -byId("scene").getBoundingClientRect().top);
  box.style.top = `${fitsAbove ? above : Math.min(y + gap, view.height - box.offsetHeight)}px`;
}

if (run.zones.length) {
  byId("shading").addEventListener("change", ({ target }) => {
    view.zones.shading = target.value;
    byId("shades").hidden = !target.value;
    view.changed();
  });
  ZONE_SHADES.forEach((shade, k) => (byId("shades").children[k].style.background = shade));
  // A finger leaves as soon as it has tapped, so only a mouse takes the figures with it.
  byId("scene").addEventListener("pointerleave", (event) => event.pointerType === "mouse" && describeZone(null));
}

function redraw() {
  if (!replay.requested) requestAnimationFrame(frame);
  replay.requested = true;
}

function frame(now) {
  replay.requested = false;
  if (replay.playing) {
    // A tab that was hidden carries on from where it was.
    const seconds = Math.min(now - (replay.lastFrame ?? now), 250) / 1000;
    replay.lastFrame = now;
    seek(replay.time + seconds * Number(speed.value));
    if (replay.time >= run.last) play(false);
  }
  draw();
}

function draw() {
  const { time, chosen } = replay;
  view.drawBackdrop();
  const scene = (replay.scene = new Scene(view, time, chosen));
  if (whole.checked) scene.drawWhole();
  else scene.drawMoment();
  view.zones.drawNames(scene.pen, scene.dim);
  if (chosen) {
    scene.drawChosen(whole.checked);
    byId("whereabouts").textContent = whole.checked ? "" : whereabouts(chosen, time);
  }
  slider.value = time;
  slider.ariaValueText = byId("clock").value = clockTime(time);
  byId("key-title").textContent = whole.checked ? "All routes" : `At ${clockTime(time)}`;
  for (const count of byId("legend").querySelectorAll("b")) count.textContent = decimals(scene.counts[count.dataset.state] ?? 0, 0);
}

function showWhole(wanted) {
  whole.checked = wanted;
  if (wanted) play(false);
  const marks = Object.entries(wanted ? WHOLE_MARKS : MARKS).filter(([state]) => state !== "courier" || hasCourier);
  const entries = marks.map(([state, mark]) => {
    const [swatch, count] = [element("canvas", { width: 66, height: 66 }), element("b", {})];
    swatch.getContext("2d").scale(3, 3);
    drawMark(swatch.getContext("2d"), mark, [11, 11], 1.2, state === "carrying" ? "n" : "");
    count.dataset.state = state;
    return element("li", {}, swatch, state === "carrying" ? "Carrying n parcels" : mark.label, count);
  });
  byId("legend").replaceChildren(...entries);
  redraw();
}

function seek(time) {
  replay.time = Math.min(Math.max(time, run.first), run.last);
  if (whole.checked) showWhole(false);
  redraw();
}

function play(wanted) {
  if (wanted) seek(replay.time < run.last ? replay.time : run.first);
  Object.assign(replay, { playing: wanted, lastFrame: null });
  byId("play").textContent = wanted ? "Pause" : "Play";
}

function choose(subject) {
  const hadFocus = byId("story").contains(document.activeElement);
  replay.chosen = subject;
  byId("story").replaceChildren(...(subject ? storyOf(subject, { choose, seek }) : []));
  [byId("story").hidden, byId("key").hidden] = [!subject, Boolean(subject)];
  for (const [picker, members] of pickers) picker.selectedIndex = picker.length > 1 ? members.indexOf(subject) + 1 : 0;
  if (hadFocus) byId("scene").focus({ preventScroll: true });
  redraw();
}

/** Only when it is first used, since thousands of options slow the page's opening. */
function fill(picker, members) {
  if (picker.length > 1) return;
  for (const member of members) picker.add(new Option(`${member.stops ? member.crowdshipper : member.request} · ${member.outcome}`));
  picker.selectedIndex = members.indexOf(replay.chosen) + 1;
}

/** Called by the timeline chart. */
function showCrowdshipper(id, time) {
  choose(personById.get(id));
  seek(time);
  byId("replay").scrollIntoView({ block: "nearest" });
}

function onKey(event) {
  const { target } = event;
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  const ownsKey = target.matches("select") ? key !== "Escape" : key === " " && target.matches("button, summary, [type=checkbox]");
  if (ownsKey || event.ctrlKey || event.metaKey || event.altKey) return;
  const step = event.shiftKey ? 900 : 60;
  const faster = (by) => (speed.selectedIndex = Math.min(Math.max(speed.selectedIndex + by, 0), speed.length - 1));
  const anywhere = {
    " ": () => play(!replay.playing),
    ArrowLeft: () => seek(replay.time - step),
    ArrowRight: () => seek(replay.time + step),
    Escape: () => {
      choose(null);
      describeZone(null);
    },
    "+": () => view.zoom(1.5),
    "=": () => view.zoom(1.5),
    "-": () => view.zoom(1 / 1.5),
    0: () => view.fit(),
    w: () => view.pan(0, 60),
    a: () => view.pan(60, 0),
    s: () => view.pan(0, -60),
    d: () => view.pan(-60, 0),
  };
  // These keys scroll the page unless the replay has the focus.
  const focused = { ArrowUp: () => faster(1), ArrowDown: () => faster(-1), Home: () => seek(run.first), End: () => seek(run.last) };
  const box = byId("scene").getBoundingClientRect();
  const hasFocus = byId("replay").contains(target);
  const action = hasFocus ? anywhere[key] ?? focused[key] : box.bottom > 0 && box.top < innerHeight && anywhere[key];
  if (!action) return;
  event.preventDefault();
  action();
}

for (const [picker, members] of pickers) {
  for (const type of ["focus", "pointerdown"]) picker.addEventListener(type, () => fill(picker, members));
  picker.addEventListener("change", () => choose(members[picker.selectedIndex - 1] ?? null));
}
slider.addEventListener("input", () => seek(Number(slider.value)));
whole.addEventListener("change", () => showWhole(whole.checked));
byId("play").addEventListener("click", () => play(!replay.playing));
byId("zoom-in").addEventListener("click", () => view.zoom(1.5));
byId("zoom-out").addEventListener("click", () => view.zoom(1 / 1.5));
byId("zoom-fit").addEventListener("click", () => view.fit());
document.addEventListener("keydown", onKey);
showWhole(!run.isDay);
draw();
