// Starts the page. Every change of selection goes through `update`, which redraws what it affects.

function update(changes) {
  const before = { ...state };
  Object.assign(state, changes);
  const changed = (...keys) => keys.some((key) => state[key] !== before[key]);
  if (changed("plan")) [drawTotals, drawPlot, drawComparison, drawDownloads].forEach((draw) => draw());
  if (changed("plan", "vehicle", "speeds")) drawRoutes();
  if (changed("plan", "vehicle", "stop", "speeds")) stopLayer.repaint();
  if (changed("plan", "vehicle", "stop")) [drawList, drawTimeline].forEach((draw) => draw());
  if (changed("vehicle")) $("list").scrollTop = $("timeline-rows").scrollTop = 0;
  if (changed("hour", "speeds")) {
    drawSpeedControls();
    drawHourBand();
    roadLayer.repaint();
  }
  if ("stop" in changes) {
    showTip();
    drawPopup();
    for (const row of document.querySelectorAll(".chosen")) row.scrollIntoView({ block: "nearest" });
  }
}

/** Choose a vehicle or a stop from outside the map, and bring it into view. */
function choose(vehicle = null, stop = null) {
  const moves = vehicle !== state.vehicle || !stop;
  update({ vehicle, stop: null });
  if (moves) fitMap({ animate: !stop });
  if (stop) update({ stop });
}

/** Show a plan, and record it in the URL so that a link or a reload opens the same plan. */
function choosePlan(planNumber) {
  update({ plan: unpackPlan(planNumber), vehicle: null, stop: null });
  history.replaceState(null, "", `${settings.live ? `?run=${data.run.id}` : ""}#plan=${planNumber}`);
}

function requestedPlan() {
  const asked = Number(new URLSearchParams(location.hash.slice(1)).get("plan"));
  return front[asked - 1] ? asked : settings.plan;
}

state.plan = unpackPlan(requestedPlan());
const busiest = revision?.at ?? d3.median(state.plan.stops, (stop) => stop.arrival);
state.hour = Math.floor((busiest ?? 8 * HOUR) / HOUR);
state.hour = Math.max(0, Math.min(state.hour, (streets?.hours ?? 24) - 1));
for (const step of [
  ...[setUpFront, setUpSpeeds, drawTotals, drawPlot, drawComparison, drawDownloads, drawChanges],
  ...[drawList, setUpTimeline, drawTimeline, drawSpeedControls, setUpMap, drawRoutes],
]) step();

$("search").oninput = drawList;
addEventListener("keydown", (event) => event.key === "Escape" && state.vehicle && choose(null));
addEventListener("hashchange", () => choosePlan(requestedPlan()));
addEventListener("resize", () => [drawPlot, drawTimeline].forEach((draw) => draw()));
new ResizeObserver(() => map.invalidateSize()).observe($("map"));
if (settings.live) watchRuns();
document.body.dataset.ready = "true";
