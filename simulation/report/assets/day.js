// The run's people and parcels, and where each of them is at a given second.
"use strict";

const run = JSON.parse(document.getElementById("replay-data").textContent);

function rowsOf(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, row) => Object.fromEntries(names.map((name) => [name, columns[name][row]])));
}

const requests = rowsOf(run.requests);
const people = rowsOf(run.crowdshippers);
const requestById = new Map(requests.map((request) => [request.request, request]));
const personById = new Map(people.map((person) => [person.crowdshipper, person]));

const vans = new Set(run.vans);
const isVan = (person) => vans.has(person.crowdshipper);
const hadJob = (person) => ["used", "job cancelled"].includes(person.outcome);

// Points on the map are [east, south], in km where the unit is known.
const KM_PER_DEGREE = 111.195;
const anchor = people.length ? [people[0].origin_x, people[0].origin_y] : [requests[0].pickup_x, requests[0].pickup_y];
const unitKm = run.unitKm ?? 1;
const kmPerDegreeEast = KM_PER_DEGREE * Math.cos((anchor[0] * Math.PI) / 180);
const wrapped = (degrees) => degrees - 360 * Math.round(degrees / 360);

function project(x, y) {
  if (!run.geographic) return [(x - anchor[0]) * unitKm, (anchor[1] - y) * unitKm];
  return [wrapped(y - anchor[1]) * kmPerDegreeEast, (anchor[0] - x) * KM_PER_DEGREE];
}

function unproject([east, south]) {
  if (!run.geographic) return [anchor[0] + east / unitKm, anchor[1] - south / unitKm];
  return [anchor[0] - south / KM_PER_DEGREE, wrapped(anchor[1] + east / kmPerDegreeEast)];
}

function groupsOf(size, flat) {
  return Array.from({ length: flat.length / size }, (_, k) => flat.slice(size * k, size * (k + 1)));
}

people.forEach((person, row) => {
  const track = groupsOf(3, run.tracks[row]);
  person.origin = project(person.origin_x, person.origin_y);
  person.destination = person.destination_x === null ? null : project(person.destination_x, person.destination_y);
  person.times = track.map(([time]) => time);
  person.points = track.map(([, x, y]) => project(x, y));
  person.appears = Math.min(Math.max(person.origin_opens, person.release ?? -Infinity), person.set_off ?? Infinity);
  person.ownTrip = person.destination ? [person.origin, person.destination] : [];
  Object.assign(person, { stops: [], carried: [] });
});
for (const [id, line] of run.ownTrips) personById.get(id).ownTrip = groupsOf(2, line).map((at) => project(...at));
for (const stop of rowsOf(run.stops)) personById.get(stop.crowdshipper).stops.push({ ...stop, at: project(stop.x, stop.y) });

for (const request of requests) {
  request.pickup = project(request.pickup_x, request.pickup_y);
  request.delivery = project(request.delivery_x, request.delivery_y);
  request.appears = run.isDay ? request.release : request.pickup_opens;
  request.ends = request.closed ?? request.pickup_closes ?? request.delivery_closes ?? run.last;
  request.carrier = request.carried_by === "courier" ? undefined : personById.get(request.crowdshipper);
  request.carrier?.carried.push(request);
  request.events = [];
}
for (const event of rowsOf(run.events)) requestById.get(event.request)?.events.push(event);

/** How many of the sorted `times` are at or before `time`. */
function countUpTo(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

function between(a, b, share) {
  return [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])];
}

function positionOf({ times, points, origin }, time) {
  const next = countUpTo(times, time);
  if (next === 0) return origin;
  if (next === times.length) return points[next - 1];
  return between(points[next - 1], points[next], (time - times[next - 1]) / (times[next] - times[next - 1]));
}

/** The line that somebody travels between two times. */
function stretchOf(person, from, to) {
  const passed = person.points.slice(countUpTo(person.times, from), countUpTo(person.times, to));
  return [positionOf(person, from), ...passed, positionOf(person, to)];
}

function parcelsOnBoard(person, time) {
  return person.carried.filter((request) => request.picked_up <= time && time < request.delivered);
}

/** "carrying", "fetching", "free", or null before they appear and after they have gone. */
function stateOfPerson(person, time) {
  if (time < person.appears || person.finished === null || time > person.finished) return null;
  if (parcelsOnBoard(person, time).length) return "carrying";
  const next = person.stops.findIndex((stop) => stop.start > time);
  return next > 0 && person.stops[next].stop === "pickup" && person.stops[next - 1].leave <= time ? "fetching" : "free";
}

/** "announced", "waiting", "riding", "delivered", "lost", or null before it appears. */
function stateOfRequest(request, time) {
  if (time < request.appears) return null;
  if (time >= request.ends) return request.outcome === "delivered" ? "delivered" : "lost";
  if (request.picked_up !== null && time >= request.picked_up) return "riding";
  return time < request.pickup_opens ? "announced" : "waiting";
}

function positionOfRequest(request, time) {
  const state = stateOfRequest(request, time);
  if (state !== "riding") return state === "delivered" ? request.delivery : request.pickup;
  if (request.carrier) return positionOf(request.carrier, time);
  return between(request.pickup, request.delivery, (time - request.picked_up) / (request.delivered - request.picked_up));
}

function clockTime(time) {
  const [, ahead] = run.clockShifts.findLast(([from]) => from <= time) ?? run.clockShifts[0];
  const minutes = Math.floor(Math.round(time + ahead) / 60);
  const days = Math.floor(minutes / 1440);
  const parts = [Math.floor(minutes / 60) - 24 * days, minutes - 60 * Math.floor(minutes / 60)];
  return parts.map((part) => String(part).padStart(2, "0")).join(":") + (days ? ` ${days > 0 ? "+" : ""}${days}` : "");
}
