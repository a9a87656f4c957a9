// The run, unpacked from what map_page_data.py wrote, and the functions that format it.
// The page's scripts are joined into one module, in the order that map_page.py lists them.

const $ = (id) => document.getElementById(id);
const fromBase64 = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
const unzipped = new Blob([fromBase64($("data").textContent)])
  .stream()
  .pipeThrough(new DecompressionStream("gzip"));
const data = await new Response(unzipped).json();
const settings = JSON.parse($("settings").textContent);
const revision = data.run.revision;
const HOUR = 3600;
const ALARM = "#d3172b";

/** Build an element. Strings become text nodes, so users' text is never read as markup. */
function element(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  node.append(...children.filter(Boolean));
  return node;
}

function button(selector, onclick, ...children) {
  return Object.assign(element(`button${selector}`, ...children), { onclick });
}

function badge(selector, text, colour = "") {
  const node = element(`span.badge${selector}`, String(text));
  node.style.background = colour;
  return node;
}

const localTime = new Intl.DateTimeFormat("en-GB", {
  timeZone: data.run.timezone,
  weekday: "short",
  hour: "2-digit",
  minute: "2-digit",
  hourCycle: "h23",
});

/** Format a time on the city's clock, with the weekday if that is not the run's. */
function clock(seconds) {
  const read = (s) => localTime.format((data.run.midnight + s) * 1000).replace(",", "");
  return read(seconds).replace(read(12 * HOUR).slice(0, 4), "");
}

const number = (value, decimals = 0) => d3.format(`,.${decimals}f`)(value);
const percent = (share) => `${number(100 * share, 1)}%`;
const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
const span = (start, end) => `${clock(start)}–${clock(end)}`;
const nameOf = (order) => order.name || order.id;

function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 60) return `${seconds} s`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** Decode a delta-encoded line into [lat, lon] points. */
function decodeLine(deltas) {
  const points = [];
  for (let i = 0, lon = 0, lat = 0; i < deltas.length; i += 2) {
    points.push([(lat += deltas[i + 1]) / 1e6, (lon += deltas[i]) / 1e6]);
  }
  return points;
}

/** Each plan's totals, in the order of the plans' numbers. */
const front = data.plans.map((plan, index) => {
  const routes = plan.routes.map(([, route]) => data.routes[route]);
  const [loss, crew, driving] = [0, 1, 2].map((k) => d3.sum(routes, (route) => route.costs[k]));
  const transport = driving + plan.fees;
  return {
    number: index + 1,
    loss,
    crew,
    transport,
    fees: plan.fees,
    running: crew + transport,
    total: loss + crew + transport,
    vehicles: routes.length,
    km: d3.sum(routes, (route) => route.metres) / 1000,
    unassigned: plan.unassigned.length,
  };
});

const vehicleNames = [...new Set(data.plans.flatMap((plan) => plan.routes.map(([name]) => name)))];

function colourOf(name) {
  return data.palette[vehicleNames.indexOf(name) % data.palette.length] ?? "#8d9aa7";
}

/** The share of their value that some stops' goods still have, or null if they have none. */
function freshness(stops) {
  const worth = d3.sum(stops, (stop) => stop.order.worth);
  return worth ? 1 - d3.sum(stops, (stop) => stop.loss) / worth : null;
}

function changesTo(order) {
  return (revision?.changes ?? []).filter((change) => change.order_id === order.id);
}

function unpackVehicle(name, route) {
  const vehicle = { ...route, name, colour: colourOf(name) };
  let departure = route.start;
  const legs = route.legs.map((leg) => decodeLine(data.legs[leg]));
  vehicle.line = legs.flat();
  vehicle.stops = route.stops.map((row, index) => {
    const [orderNumber, driving, waiting, serving, aboard, loss, late, walk, ...forecast] = row;
    const order = data.orders[orderNumber];
    const setOff = departure;
    const arrival = setOff + driving;
    const start = arrival + waiting;
    departure = start + serving;
    const times = { setOff, arrival, start, departure, aboard, late };
    const changes = changesTo(order).filter((change) => change.vehicle === name);
    const kerb = legs[index].at(-1);
    return { vehicle, order, kerb, walk, sequence: index + 1, ...times, loss, forecast, changes };
  });
  return vehicle;
}

/** A whole plan. An unassigned order has the shape of a stop, with a reason and no vehicle. */
function unpackPlan(planNumber) {
  const packed = data.plans[planNumber - 1];
  const vehicles = packed.routes.map(([name, route]) => unpackVehicle(name, data.routes[route]));
  return {
    totals: front[planNumber - 1],
    vehicles,
    stops: vehicles.flatMap((vehicle) => vehicle.stops),
    unassigned: packed.unassigned.map(([order, reason]) => ({
      order: data.orders[order],
      reason: data.reasons[reason],
      changes: [],
    })),
  };
}

const hasLongWalk = (stop) => stop.walk > data.run.longWalk;

function flags(stop) {
  const late = stop.late ? [element("span.flag.alarm", `${duration(stop.late)} late`)] : [];
  const walk = hasLongWalk(stop) ? [element("span.flag", `${number(stop.walk)} m on foot`)] : [];
  const pickup = stop.order.isPickup ? [element("span.flag", "pickup")] : [];
  return [...pickup, ...late, ...walk, ...stop.changes.map((change) => element("span.flag", change.kind))];
}

function stopFacts(stop) {
  const [early, late, onTimePercent] = stop.forecast;
  const fresh = freshness([stop]);
  return [
    ["Arrives", clock(stop.arrival)],
    ["Likely", stop.forecast.length && span(stop.arrival + early, stop.arrival + late)],
    ["Walk", stop.walk && `${number(stop.walk)} m`],
    ["Until served", stop.start > stop.arrival && duration(stop.start - stop.arrival)],
    ["Served", span(stop.start, stop.departure)],
    ["On time", stop.forecast.length && stop.order.windows.length && `${onTimePercent > 99 ? "over 99" : onTimePercent}% chance`],
    ["Freshness", fresh !== null && `${percent(fresh)}, after ${duration(stop.aboard)} aboard`],
    ["Value lost", number(stop.loss, 2)],
  ];
}

/** Build the card that describes an order in this plan. */
function orderCard(stop) {
  const { order, vehicle } = stop;
  const facts = [
    ["Goods", order.goods],
    ["Window", order.windowText || "any time"],
    ...(vehicle ? stopFacts(stop) : []),
    ...order.details,
  ].filter(([, text]) => text);
  return element(
    "div.order",
    element("b", nameOf(order)),
    ...flags(stop),
    element("p.quiet", vehicle ? `${order.id} · ${vehicle.name}, stop ${stop.sequence}` : order.id),
    !vehicle && element("p.alarm", `Unassigned. ${stop.reason}`),
    element("dl", ...facts.flatMap(([term, text]) => [element("dt", term), element("dd", text)])),
  );
}

/** Show something beside the pointer, or hide the tip if there is nothing. */
function showTip(event, content) {
  const tip = $("tip");
  tip.hidden = !content;
  if (!content) return;
  tip.replaceChildren(content);
  const beside = (at, size, room) => Math.max(0, at + size + 20 > room ? at - size - 14 : at + 14);
  tip.style.left = `${beside(event.clientX, tip.offsetWidth, innerWidth)}px`;
  tip.style.top = `${beside(event.clientY, tip.offsetHeight, innerHeight)}px`;
}

/** The current selection. `update` in main.js changes it, and redraws what depends on the change. */
const state = { plan: null, vehicle: null, stop: null, hour: 8, speeds: false };
