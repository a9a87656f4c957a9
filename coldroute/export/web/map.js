// The map: routes, numbered stops, depots and the orders that are left out.

const STOP_RADIUS = 9;
const MANY_VEHICLES = 15;
const MANY_STOPS = 300;
const OSM_CREDIT = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';

const map = L.map("map", {
  zoomSnap: 0.125,
  wheelPxPerZoomLevel: 120,
  maxZoom: 20,
  renderer: L.canvas({ tolerance: 3 }),
});
map.attributionControl.setPrefix('<a href="https://leafletjs.com">Leaflet</a>');
map.createPane("roads").style.cssText = "z-index: 300; pointer-events: none";
map.createPane("stops").style.cssText = "z-index: 590; pointer-events: none";
const credit = streets || data.run.hasRoads ? OSM_CREDIT : "";
const roadLayer = new CanvasLayer({ pane: "roads", paint: paintRoads, attribution: credit });
const stopLayer = new CanvasLayer({ pane: "stops", paint: paintStops });
const routeLayer = L.layerGroup();
const tileLayer = L.tileLayer(settings.tiles, {
  maxZoom: 20,
  maxNativeZoom: 19,
  attribution: OSM_CREDIT,
  referrerPolicy: "strict-origin", // OpenStreetMap requires a Referer, whatever the host's policy
});
const popup = L.popup({ maxWidth: 280, minWidth: 230, maxHeight: 260, offset: [0, -2] });
popup.options.autoPanPaddingTopLeft = [55, 5]; // clear of the zoom buttons

/** The stops on the canvas, the most important first, each with its place in pixels. */
let marks = [];

const isFaded = (vehicle) => Boolean(vehicle && state.vehicle && vehicle !== state.vehicle);
const isCluttered = () => state.plan.vehicles.length > MANY_VEHICLES && map.getZoom() < 15.5;

/** A stop gets its number if there is room for it. Otherwise it is a dot until you zoom in. */
function placeMarks(view) {
  const priority = (stop) =>
    8 * (stop === state.stop) - 4 * isFaded(stop.vehicle) + 2 * !stop.vehicle +
    Boolean(stop.late || stop.changes.length || hasLongWalk(stop));
  const shown = [...state.plan.unassigned, ...state.plan.stops]
    .filter(({ order }) => order.at && view.shows((order.point ??= project(order.at))))
    .sort((one, other) => priority(other) - priority(one));
  const crowded = !state.vehicle && shown.length > MANY_STOPS;
  const numbered = [];
  return shown.map((stop) => {
    const at = L.point(view.x(stop.order.point), view.y(stop.order.point));
    const wanted = priority(stop) >= (crowded || (state.speeds && !state.vehicle) ? 1 : 0);
    const gap = state.vehicle ? 1.3 * STOP_RADIUS : 1.7 * STOP_RADIUS;
    const full = wanted && numbered.every((other) => other.distanceTo(at) > gap);
    if (full) numbered.push(at);
    return { stop, at, full };
  });
}

function paintDisc(context, at, radius, fill) {
  context.beginPath();
  context.arc(at.x, at.y, radius, 0, 2 * Math.PI);
  context.fillStyle = fill;
  context.fill();
}

function paintMark(context, { stop, at, full }) {
  const faded = isFaded(stop.vehicle);
  const radius = full ? STOP_RADIUS : faded || state.speeds ? 2 : marks.length > MANY_STOPS ? 2.5 : 4;
  const halo = stop === state.stop ? "#1b2733" : stop.late ? ALARM : stop.changes.length && "#f2b632";
  context.globalAlpha = faded ? 0.35 : 1;
  if (halo) paintDisc(context, at, radius + 4, halo);
  paintDisc(context, at, radius + (full ? 1.5 : 0.8), "#fff");
  paintDisc(context, at, radius, stop.vehicle?.colour ?? ALARM);
  if (!full) return;
  context.fillStyle = "#fff";
  context.fillText(stop.sequence ?? "!", at.x, at.y + 0.5);
}

/** Draw arrows along the chosen vehicle's route. */
function paintArrows(context, view, vehicle) {
  let ahead = 30;
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 1.5 });
  context.beginPath();
  const points = vehicle.line.map(project).map((point) => L.point(view.x(point), view.y(point)));
  for (const [a, b] of d3.pairs(points)) {
    const length = a.distanceTo(b);
    const [dx, dy] = [(b.x - a.x) / length, (b.y - a.y) / length];
    for (; ahead < length; ahead += 55) {
      const [x, y] = [a.x + ahead * dx, a.y + ahead * dy];
      context.moveTo(x - 3 * dx - 2.5 * dy, y - 3 * dy + 2.5 * dx);
      context.lineTo(x, y);
      context.lineTo(x - 3 * dx + 2.5 * dy, y - 3 * dy - 2.5 * dx);
    }
    ahead -= length;
  }
  context.stroke();
}

/** Join each address to the place where the vehicle parks for it. A long walk stands out. */
function paintWalks(context, view) {
  for (const { stop, at, full } of marks) {
    if (!stop.vehicle || !(full || (hasLongWalk(stop) && !isFaded(stop.vehicle)))) continue;
    context.setLineDash(hasLongWalk(stop) ? [4, 4] : [2, 3]);
    context.lineWidth = hasLongWalk(stop) ? 3 : 1.2;
    const kerb = project(stop.kerb);
    context.strokeStyle = stop.vehicle.colour;
    context.beginPath();
    context.moveTo(at.x, at.y);
    context.lineTo(view.x(kerb), view.y(kerb));
    context.stroke();
  }
}

function paintStops(context, view) {
  if (state.vehicle) paintArrows(context, view, state.vehicle);
  Object.assign(context, { textAlign: "center", textBaseline: "middle" });
  context.font = "bold 11px system-ui, sans-serif";
  marks = placeMarks(view);
  paintWalks(context, view);
  const upwards = [...marks].reverse().sort((one, other) => one.full - other.full);
  for (const mark of upwards) paintMark(context, mark);
}

function stopAt(layerPoint) {
  const reaches = ({ at, full }) => at.distanceTo(layerPoint) <= (full ? STOP_RADIUS + 1 : 5);
  return (marks.find((mark) => mark.full && reaches(mark)) ?? marks.find(reaches))?.stop;
}

function addRoute(vehicle) {
  const chosen = vehicle === state.vehicle;
  const weight = chosen ? 6 : isCluttered() || isFaded(vehicle) ? 1.5 : 3;
  const opacity = chosen ? 1 : isFaded(vehicle) ? 0.2 : 0.75;
  if (chosen) {
    L.polyline(vehicle.line, { color: "#fff", weight: 9, interactive: false }).addTo(routeLayer);
  }
  L.polyline(vehicle.line, { color: vehicle.colour, weight, opacity })
    .on("click", (event) => (event.originalEvent.vehicle = vehicle))
    .addTo(routeLayer);
}

function addPlace(at, symbol, text) {
  const icon = L.divIcon({ html: badge(".place", symbol), className: "", iconSize: [18, 18] });
  L.marker(at, { icon, title: text, bubblingMouseEvents: true }).addTo(routeLayer);
}

function drawRoutes() {
  routeLayer.clearLayers();
  const { vehicles } = state.plan;
  const alone = state.speeds || (state.vehicle && vehicles.length > MANY_VEHICLES);
  if (!alone) vehicles.filter((vehicle) => vehicle !== state.vehicle).forEach(addRoute);
  if (state.vehicle) addRoute(state.vehicle);
  const depots = new Map();
  for (const vehicle of vehicles) {
    if (vehicle.endDepot) depots.set(vehicle.endDepot, vehicle.line.at(-1));
    if (vehicle.depot) depots.set(vehicle.depot, vehicle.line[0]);
    for (const { kind, at, depot, start, end } of vehicle.pauses) {
      if (kind === "reload") depots.set(depot, at);
      else if (vehicle === state.vehicle) addPlace(at, "B", `Break ${span(start, end)}`);
    }
  }
  depots.forEach((at, name) => addPlace(at, "D", `Depot ${name}`));
}

/** Fit the map to the chosen vehicle or the whole plan. An order far off the map must not shrink it. */
function fitMap(options = {}) {
  const lines = (state.vehicle ? [state.vehicle] : state.plan.vehicles).flatMap((v) => v.line);
  const places = lines.length ? lines : data.orders.map((order) => order.at).filter(Boolean);
  const points = places.length ? places : (streets?.lines ?? []).flatMap(decodeLine);
  if (points.length) map.fitBounds(points, { padding: [22, 22], maxZoom: 17, ...options });
  else map.fitWorld();
}

/** Open the chosen stop, with any other orders at its address. */
function drawPopup() {
  const { stop, plan } = state;
  if (!stop) return map.closePopup();
  const { at } = stop.order;
  if (!at) return map.closePopup(); // Its address was not found. The list gives the reason.
  const alongside = [...plan.stops, ...plan.unassigned].filter(
    (other) => other !== stop && String(other.order.at) === String(at),
  );
  if (!map.getBounds().contains(at)) map.panTo(at, { animate: false });
  popup.setLatLng(at).setContent(element("div", ...[stop, ...alongside].map(orderCard)));
  popup.openOn(map);
}

function setUpMap() {
  fitMap({ animate: false });
  for (const layer of [roadLayer, routeLayer, stopLayer, L.control.scale({ imperial: false })]) {
    layer.addTo(map);
  }
  map.on("mousemove", ({ layerPoint, originalEvent }) => {
    const stop = stopAt(layerPoint);
    $("map").classList.toggle("over-stop", Boolean(stop));
    showTip(originalEvent, stop && stop !== state.stop && orderCard(stop));
  });
  let wasCluttered = isCluttered();
  map.on("zoomend", () => {
    if (wasCluttered !== isCluttered()) drawRoutes();
    wasCluttered = isCluttered();
  });
  map.on("mouseout movestart click", () => showTip());
  map.on("click", ({ layerPoint, originalEvent }) => {
    const stop = stopAt(layerPoint);
    if (stop) update({ stop, vehicle: stop.vehicle ?? null });
    else update({ stop: null, vehicle: originalEvent.vehicle ?? (state.stop && state.vehicle) });
  });
  if (!location.protocol.startsWith("http")) {
    // A page that is opened as a file sends no Referer, so it may not use OpenStreetMap's tiles.
    $("show-tiles").disabled = true;
    $("tiles-note").replaceChildren("(needs ", element("code", "coldroute serve"), ")");
  }
  $("show-tiles").onchange = () => {
    if ($("show-tiles").checked) tileLayer.addTo(map);
    else tileLayer.remove();
    roadLayer.repaint();
  };
}
