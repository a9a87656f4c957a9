// The city's roads: as a backdrop with their names, or coloured by their speed in one hour.

/** A canvas over the whole view, on which Leaflet calls `options.paint` whenever the view moves. */
const CanvasLayer = L.Canvas.extend({
  _draw() {
    const scale = 2 ** this._map.getZoom();
    const origin = this._map.getPixelOrigin();
    const { min, max } = this._bounds;
    const view = {
      zoom: this._map.getZoom(),
      x: (point) => point.x * scale - origin.x,
      y: (point) => point.y * scale - origin.y,
      shows: (low, high = low) =>
        view.x(high) >= min.x && view.x(low) <= max.x &&
        view.y(high) >= min.y && view.y(low) <= max.y,
    };
    this._ctx.save();
    this.options.paint(this._ctx, view);
    this._ctx.restore();
  },
  repaint() {
    if (this._map && this._bounds) this._redraw();
  },
});

/** Project a [lat, lon] once, at zoom 0. Every other zoom is a multiple. */
const project = (at) => L.CRS.EPSG3857.latLngToPoint(L.latLng(at), 0);

const SPEED_COLOURS = ["#a50f26", "#e8602c", "#f2b632", "#8cc269", "#2b9c8e", "#2f62b3"];
const ROAD_WIDTHS = [2, 1.7, 1.35, 1, 0.55];
const NAMES_FROM_ZOOM = 15;

const streets = data.streets;
const speedsKmh = streets ? fromBase64(streets.speeds) : [];
const roads = (streets?.lines ?? []).map((deltas, index) => {
  const points = decodeLine(deltas).map(project);
  const name = streets.names[streets.named[index]];
  const [rank, twoWay] = [streets.ranks[index], streets.twoWay[index]];
  return { index, points, box: L.bounds(points), name, rank, twoWay };
});

/** The speeds at which the colour changes: the same in every hour, and spread over this city's own speeds. */
const speedBreaks = (() => {
  const sorted = Uint8Array.from(speedsKmh).sort();
  const [slow, fast] = [0.05, 0.95].map((share) => sorted[Math.floor(share * sorted.length)]);
  const step = Math.max(1, Math.round((fast - slow) / SPEED_COLOURS.length));
  return d3.range(1, SPEED_COLOURS.length).map((k) => slow + k * step);
})();

const speedOf = (road) => speedsKmh[state.hour * roads.length + road.index];

/** Add a road to the path, `aside` pixels to the right of its direction of travel. */
function traceRoad(context, view, { points }, aside) {
  points.forEach((point, i) => {
    let [x, y] = [view.x(point), view.y(point)];
    if (aside) {
      const [from, to] = [points[i - 1] ?? point, points[i + 1] ?? point];
      const length = from.distanceTo(to) || 1;
      x -= (aside * (to.y - from.y)) / length;
      y += (aside * (to.x - from.x)) / length;
    }
    if (i) context.lineTo(x, y);
    else context.moveTo(x, y);
  });
}

function strokeRoads(context, view, some, colour, width, aside = 0) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  for (let first = 0; first < some.length; first += 50) { // Short paths are quicker to fill.
    context.beginPath();
    for (const road of some.slice(first, first + 50)) {
      traceRoad(context, view, road, road.twoWay * aside);
    }
    context.stroke();
  }
}

function paintBackdrop(context, view, visible) {
  const width = Math.min(9, Math.max(0.7, 1.6 ** (view.zoom - 13)));
  const ranks = ROAD_WIDTHS.map((_, rank) => visible.filter((road) => road.rank === rank));
  const cased = view.zoom >= 14.5;
  ranks.forEach((some, rank) => {
    strokeRoads(context, view, some, cased ? "#bcc5c9" : "#ccd2d4", width * ROAD_WIDTHS[rank] + (cased ? 1.5 : 0));
  });
  if (!cased) return;
  ranks.forEach((some, rank) => strokeRoads(context, view, some, "#fff", width * ROAD_WIDTHS[rank]));
}

function paintSpeeds(context, view, visible) {
  const width = Math.min(4, Math.max(1, 1.45 ** (view.zoom - 13)));
  const bands = SPEED_COLOURS.map(() => []);
  for (const road of visible) bands[d3.bisectRight(speedBreaks, speedOf(road))].push(road);
  for (let band = bands.length - 1; band >= 0; band--) {
    strokeRoads(context, view, bands[band], SPEED_COLOURS[band], width, width / 2);
  }
}

/** Name the longest straight roads, where there is room. */
function paintNames(context, view, visible) {
  const placed = [];
  const chords = visible
    .filter((road) => road.name && view.shows(road.box.getCenter()))
    .map(({ name, points }) => {
      const [a, b] = [points[0], points.at(-1)].map((p) => L.point(view.x(p), view.y(p)));
      const along = d3.sum(d3.pairs(points), ([p, q]) => p.distanceTo(q)) * 2 ** view.zoom;
      return { name, a, b, at: a.add(b).divideBy(2), length: a.distanceTo(b), along };
    })
    .filter(({ length, along }) => length > 40 && along < 1.01 * length)
    .sort((one, other) => other.length - one.length);
  Object.assign(context, { font: "10px system-ui, sans-serif", fillStyle: "#5f6e7c" });
  Object.assign(context, { textAlign: "center", textBaseline: "middle" });
  Object.assign(context, { strokeStyle: "#e7ebe9", lineWidth: 3 });
  for (const { name, a, b, at } of chords) {
    if (placed.some((other) => at.distanceTo(other.at) < (other.name === name ? 450 : 85))) continue;
    placed.push({ name, at });
    context.save();
    context.translate(at.x, at.y);
    context.rotate(Math.atan((b.y - a.y) / (b.x - a.x)));
    context.strokeText(name, 0, -10);
    context.fillText(name, 0, -10);
    context.restore();
  }
}

function paintRoads(context, view) {
  const visible = roads.filter((road) => view.shows(road.box.min, road.box.max));
  const onTiles = $("show-tiles").checked;
  Object.assign(context, { lineCap: view.zoom >= 14.5 ? "round" : "butt", lineJoin: "bevel" });
  if (state.speeds) paintSpeeds(context, view, visible);
  else if (!onTiles) paintBackdrop(context, view, visible);
  if (view.zoom >= NAMES_FROM_ZOOM && !onTiles) paintNames(context, view, visible);
}

function setUpSpeeds() {
  if (!streets) return;
  $("speeds").hidden = false;
  $("hour").max = streets.hours - 1;
  $("hour").oninput = () => update({ hour: Number($("hour").value), speeds: true });
  $("show-speeds").onchange = () => update({ speeds: $("show-speeds").checked });
  SPEED_COLOURS.forEach((colour, band) => {
    const swatch = element("span", element("b", String(speedBreaks[band - 1] ?? "km/h")));
    swatch.style.color = colour;
    $("speed-scale").append(swatch);
  });
  const source = streets.source === "fitted" ? "Fitted speeds" : "Speed limits, alike at all hours";
  const since = streets.asPlanned ? "" : ", newer than this plan";
  $("speed-source").textContent = `${source}${since}.`;
}

function drawSpeedControls() {
  $("hour").value = state.hour;
  $("hour-text").textContent = clock(state.hour * HOUR);
  $("show-speeds").checked = state.speeds;
  $("speed-key").hidden = !state.speeds;
}
