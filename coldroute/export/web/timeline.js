// The timeline: a lane for each vehicle or, once one is chosen, for each of its stops.

const LANE_HEIGHT = 19;
const BAR_HEIGHTS = { drive: 3, wait: 9, window: 15 };

const bar = (kind, start, end, more) => ({ kind, start, end, ...more });
const windowBars = (stop) =>
  stop.order.windows.map(([start, end]) => bar("window", start ?? -1e9, end ?? 1e9, { stop }));

function stopBars(stop) {
  return [
    bar("drive", stop.setOff, stop.arrival, { stop }),
    ...(stop.start > stop.arrival ? [bar("wait", stop.arrival, stop.start, { stop })] : []),
    bar(stop.late ? "late" : "serve", stop.start, stop.departure, { stop, label: stop.sequence }),
  ];
}

function vehicleLane(vehicle) {
  const home = bar("drive", vehicle.stops.at(-1)?.departure ?? vehicle.start, vehicle.end);
  const pauses = vehicle.pauses.map((pause) => bar(pause.kind, pause.start, pause.end, { pause }));
  const bars = [home, ...vehicle.stops.flatMap(stopBars), ...pauses];
  return { vehicle, label: vehicle.name, bars };
}

function stopLane(stop) {
  const label = `${stop.sequence}. ${nameOf(stop.order)}`;
  return { vehicle: stop.vehicle, stop, label, bars: [...windowBars(stop), ...stopBars(stop)] };
}

function timeScale(vehicles, left, right) {
  const start = d3.min(vehicles, (vehicle) => vehicle.start) ?? 6 * HOUR;
  const end = d3.max(vehicles, (vehicle) => vehicle.end) ?? 18 * HOUR;
  const margin = Math.max(600, 0.02 * (end - start));
  return d3.scale.linear().domain([start - margin, end + margin]).range([left, right]).clamp(true);
}

function drawBars(selection, x) {
  const height = (b) => BAR_HEIGHTS[b.kind] ?? 13;
  return selection.enter().append("rect").attr({
    class: (b) => b.kind,
    x: (b) => x(b.start),
    width: (b) => Math.max(b.kind === "window" ? 0 : 1.5, x(b.end) - x(b.start) - 0.5),
    y: (b) => (LANE_HEIGHT - height(b)) / 2,
    height,
  });
}

function drawClock(timeline, x, height) {
  const [start, end] = x.domain();
  const step = [300, 900, 1800, 3600, 7200, 14400].find((s) => x(start + s) - x(start) > 62) ?? 21600;
  const ticks = d3.range(Math.ceil(start / step) * step, end, step);
  const axis = d3.svg.axis().scale(x).tickValues(ticks).orient("top");
  $("clock").replaceChildren();
  const head = d3.select("#clock").append("g").attr("transform", "translate(0,17)");
  const revised = revision && start < revision.at && revision.at < end;
  const covered = (tick) => revised && Math.abs(x(tick) - x(revision.at)) < 65;
  head.call(axis.tickSize(0).tickFormat((tick) => (covered(tick) ? "" : clock(tick))));
  timeline.append("g").call(axis.tickSize(-height).tickFormat(""));
  if (revised) {
    head.append("text").text(`Revised ${clock(revision.at)}`)
      .attr({ class: "now", x: x(revision.at), y: -3, "text-anchor": "middle" });
  }
}

function describeBar({ stop, pause }) {
  if (stop) return orderCard(stop);
  return pause && element("div", `${pauseName(pause)}, ${span(pause.start, pause.end)}`);
}

/** Show the card of the stop under the pointer, and its windows along the vehicle's lane. */
function preview(timeline, x, group) {
  const under = d3.select(d3.event.target).datum() ?? {};
  timeline.select("#preview").remove();
  showTip(d3.event, describeBar(under));
  if (!under.stop || state.vehicle) return;
  const holder = d3.select(group).insert("g", ":first-child").attr("id", "preview");
  drawBars(holder.selectAll("rect").data(windowBars(under.stop)), x);
}

function drawLanes(timeline, lanes, x, width) {
  const letters = Math.floor((x.range()[0] - 26) / 5.8);
  const shorten = (text) => (text.length > letters ? `${text.slice(0, letters - 1)}…` : text);
  const groups = timeline.append("g").selectAll("g").data(lanes).enter().append("g")
    .attr("transform", (_, index) => `translate(0,${index * LANE_HEIGHT})`)
    .style("--vehicle", (lane) => lane.vehicle.colour);
  groups.append("rect").attr({ class: "lane", width, height: LANE_HEIGHT })
    .classed("chosen", (lane) => Boolean(lane.stop) && lane.stop === state.stop);
  groups.append("text").attr({ x: 12, y: 13 }).text((lane) => shorten(lane.label));
  drawBars(groups.append("g").selectAll("rect").data((lane) => lane.bars), x);
  const fits = (b) => x(b.end) - x(b.start) > 3 + 5.5 * String(b.label).length;
  const mostFit = d3.mean(lanes.flatMap((lane) => lane.bars.filter((b) => b.label)), fits) > 0.6;
  const hasRoom = (b) => mostFit && b.label && fits(b);
  groups.append("g").selectAll("text").data((lane) => lane.bars.filter(hasRoom)).enter().append("text")
    .attr({ class: "number", x: (b) => (x(b.start) + x(b.end)) / 2, y: 12.5 })
    .text((b) => b.label);
  groups.on("mousemove", function () { preview(timeline, x, this); });
  groups.on("click", ({ vehicle }) => choose(vehicle, d3.select(d3.event.target).datum().stop));
  timeline.on("mouseleave", () => {
    timeline.select("#preview").remove();
    showTip();
  });
}

let timelineScale;

function drawTimeline() {
  const { vehicle, plan } = state;
  const vehicles = vehicle ? [vehicle] : plan.vehicles;
  const lanes = [...vehicles.map(vehicleLane), ...(vehicle?.stops.map(stopLane) ?? [])];
  const [width, height] = [$("timeline-rows").clientWidth, lanes.length * LANE_HEIGHT];
  const longest = d3.max(lanes, (lane) => lane.label.length) ?? 0;
  const x = (timelineScale = timeScale(vehicles, Math.min(32 + 6 * longest, 170), width - 16));
  $("timeline-title").textContent = vehicle ? `${vehicle.name}, stop by stop` : "The day, by vehicle";
  $("key").style.setProperty("--vehicle", vehicle?.colour ?? "");
  $("timeline").replaceChildren();
  const timeline = d3.select("#timeline").attr("height", height);
  timeline.append("rect").attr({ class: "hour", height });
  drawClock(timeline, x, height);
  drawLanes(timeline, lanes, x, width);
  if (revision) {
    const [left, now] = [x.range()[0], x(revision.at)];
    timeline.append("rect").attr({ class: "past", x: left, width: now - left, height });
    timeline.append("rect").attr({ class: "now", x: now, width: 1.5, height });
  }
  drawHourBand();
}

/** Size the timeline for the plan, up to a quarter of the window, and let its top be dragged. */
function setUpTimeline() {
  const setHeight = (pixels) => document.body.style.setProperty("--rows", `${pixels}px`);
  const needed = LANE_HEIGHT * Math.max(7, state.plan.vehicles.length);
  setHeight(Math.min(needed, 0.25 * innerHeight));
  $("grip").onpointerdown = (event) => {
    event.preventDefault();
    $("grip").setPointerCapture(event.pointerId);
  };
  $("grip").onpointermove = ({ pointerId, clientY }) => {
    if (!$("grip").hasPointerCapture(pointerId)) return;
    const moved = $("grip").getBoundingClientRect().top + 4 - clientY;
    setHeight(Math.min(Math.max($("timeline-rows").clientHeight + moved, LANE_HEIGHT), 0.7 * innerHeight));
  };
}

function drawHourBand() {
  const [start, end] = [state.hour, state.hour + 1].map((hour) => timelineScale(hour * HOUR));
  d3.select("#timeline .hour").attr({ x: start, width: state.speeds ? end - start : 0 });
}
