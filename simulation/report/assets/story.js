// The panel beside the map. Everything goes in as text nodes, so an id can never become markup.
"use strict";

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const NUMBER_FORMATS = [0, 1, 2].map(
  (digits) => new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
);
const decimals = (value, digits) => NUMBER_FORMATS[digits].format(Math.abs(value) < 0.005 ? 0 : value);
const money = (value) => decimals(value, 2).replace(/^-?/, (sign) => sign + run.currency.before) + run.currency.after;
const kilometres = (value) => (value === null ? "no way" : `${decimals(value, 2)} km`);
const minutes = (seconds) => `${decimals(seconds / 60, seconds < 600 ? 1 : 0)} min`;
const timeWindow = (opens, closes) =>
  closes === null ? `from ${clockTime(opens)}` : opens ? `${clockTime(opens)}–${clockTime(closes)}` : `by ${clockTime(closes)}`;

/** `go` has the actions that the panel's links take: `choose(subject)` and `seek(time)`. */
function storyOf(subject, go) {
  const link = (text, onclick) => element("button", { type: "button", className: "link", onclick }, text);
  const about = (other) => link(other.stops ? other.crowdshipper : other.request, () => go.choose(other));
  const { title, lead, facts, steps } = subject.stops ? personStory(subject, about) : requestStory(subject, about);
  const table = (className, rows) =>
    element("table", { className }, ...rows.map((cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, ...[cell].flat())))));
  return [
    element("header", {}, element("h3", {}, title), link("Close", () => go.choose(null))),
    element("p", {}, lead),
    table("facts", facts.filter(Boolean)),
    table("steps", steps.map(([time, ...words]) => [link(clockTime(time), () => go.seek(time)), words])),
    element("p", { id: "whereabouts", className: "hint" }),
  ];
}

function personStory(person, about) {
  const van = isVan(person);
  const used = person.outcome === "used";
  const worked = hadJob(person);
  const paid = worked || person.pay !== 0;
  const calls = person.stops.filter((stop) => stop.request);
  const [start, end] = endsOfDay(person);
  return {
    title: `${van ? "Van" : "Crowdshipper"} ${person.crowdshipper}`,
    lead: leadOf(person),
    facts: [
      person.kind && !van && ["Kind", person.kind],
      [van ? "Shift" : "Available", timeWindow(person.origin_opens, person.destination_closes)],
      !van && ["Own trip", person.destination ? kilometres(person.direct_km) : "none"],
      worked && [van ? "Distance driven" : "Detour", kilometres(person.detour_km)],
      worked && !van && ["Extra time", minutes(3600 * person.extra_hours)],
      person.waiting_hours > 1 / 600 && ["Waiting", minutes(3600 * person.waiting_hours)],
      person.rate && [van ? "Rate" : "Own rate", `${money(person.rate)} a km`],
      worked && money(person.expected_pay) !== money(person.pay) && ["Pay expected", money(person.expected_pay)],
      person.offers_refused && ["Offers refused", `${person.offers_refused} of ${person.offers_refused + person.offers_accepted}`],
      paid && [van ? "Cost" : "Pay", element("b", {}, money(person.pay))],
      person.bonus && ["Of which bonus", money(person.bonus)],
      used && ["Prices earned", money(person.carried.reduce((sum, request) => sum + request.price, 0))],
    ],
    steps: [
      start,
      ...calls.map((stop, k) => [
        stop.start, `${k + 1}. ${stop.stop === "pickup" ? "Picks up" : "Delivers"} `, about(requestById.get(stop.request)),
      ]),
      end,
    ].filter((step) => step && step[0] !== null),
  };
}

function leadOf(person) {
  if (person.outcome === "no-show") return "Announced a trip, but did not show up.";
  if (person.outcome === "job cancelled") return "Accepted a job, which was then cancelled.";
  if (person.outcome === "used" && !person.parcels) return "Set off for a job, but in the end carried nothing.";
  if (person.outcome === "used") {
    const ownTrip = person.destination && !isVan(person) ? ", and their own trip is dashed" : "";
    return `Carried ${person.parcels} ${person.parcels === 1 ? "parcel" : "parcels"}. The route is the solid line${ownTrip}.`;
  }
  return person.pay ? "Carried nothing, but was paid." : "Carried nothing, and cost nothing.";
}

/** The first and last steps of somebody's story. Who stays where they are neither sets off nor arrives. */
function endsOfDay(person) {
  if (person.outcome === "no-show") return [null, [person.finished, "Is missed"]];
  if (person.parcels || person.points.some((point) => distance(point, person.origin) > 0)) {
    const arrival = isVan(person) ? "Is back at the depot" : "Arrives";
    return [[person.set_off, "Sets off"], [person.finished, person.destination ? arrival : "Finishes"]];
  }
  if (isVan(person)) return [[person.appears, "Waits at the depot"], [person.finished, "The shift ends"]];
  return [[person.appears, "Waits for a job"], [person.finished, "Stops waiting"]];
}

function requestStory(request, about) {
  const delivered = request.outcome === "delivered";
  const told = request.events.map(({ time, event, crowdshipper, amount }) => {
    const who = () => about(personById.get(crowdshipper));
    if (event === "promised") return [time, "Delivery is promised"];
    if (event === "courier") return [time, `Handed to a courier for ${money(amount)}`];
    if (event === "stranded") return [time, who(), " does not show up"];
    return [time, who(), ` ${event === "accepted" ? "accepts" : "refuses"} ${money(amount)} for the trip`];
  });
  const ending = { declined: "The price is declined", cancelled: "Cancelled" }[request.outcome];
  return {
    title: `Request ${request.request}`,
    lead: delivered
      ? `Delivered ${minutes(request.delivery_seconds)} after it was ready` + (request.late_seconds ? `, ${minutes(request.late_seconds)} late.` : ".")
      : `Not delivered: ${request.outcome}. ${run.reasons[request.outcome] ?? ""}`,
    facts: [
      ["Price", money(request.price)],
      request.willingness !== request.price && ["Willing to pay", money(request.willingness)],
      ["Load", String(request.load)],
      ["Distance", kilometres(request.km)],
      ["Pickup window", timeWindow(request.pickup_opens, request.pickup_closes)],
      ["Delivery window", timeWindow(request.delivery_opens, request.delivery_closes)],
      request.penalty && ["Penalty", money(request.penalty)],
    ],
    steps: [
      run.isDay && [request.release, "The customer asks"],
      ...told,
      request.carrier && [request.picked_up, "Picked up by ", about(request.carrier)],
      request.closed !== null && [request.closed, delivered ? "Delivered" : ending ?? (request.promise === "no" ? "Turned down" : "Expires")],
    ].filter(Boolean).sort((a, b) => a[0] - b[0]),
  };
}

function whereabouts(subject, time) {
  const state = subject.stops ? stateOfPerson(subject, time) : stateOfRequest(subject, time);
  if (!state) return `At ${clockTime(time)}: not on the map.`;
  const point = subject.stops ? positionOf(subject, time) : positionOfRequest(subject, time);
  const place = unproject(point).map((value) => Number(value.toFixed(run.geographic ? 5 : 3))).join(", ");
  return `At ${clockTime(time)}: ${state === "lost" ? "not delivered" : state}, at ${place}`;
}
