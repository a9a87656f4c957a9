// The panels of text: totals, the list of vehicles or stops, and what a revision changed.

const MAX_SEARCH_RESULTS = 100;

function drawTotals() {
  const { totals, stops, unassigned } = state.plan;
  const [fresh, late] = [freshness(stops), stops.filter((stop) => stop.late).length];
  const figures = [
    ["Served", `${number(stops.length)} of ${number(stops.length + unassigned.length)}`],
    unassigned.length && ["Unassigned", number(unassigned.length), ".alarm"],
    late && ["Late", number(late), ".alarm"],
    ["Vehicles", number(totals.vehicles)],
    ["Distance", `${number(totals.km, totals.km < 100 ? 1 : 0)} km`],
    fresh !== null && ["Freshness", percent(fresh)],
    totals.fees && ["Fees", number(totals.fees)],
    ["Total cost", number(totals.total)],
  ];
  $("totals").replaceChildren(
    ...figures.filter(Boolean).map(([term, text, style = ""]) =>
      element("div", element("dt", term), element(`dd${style}`, text)),
    ),
  );
}

function freshText(stops) {
  const fresh = freshness(stops);
  return fresh === null ? "" : ` · ${percent(fresh)} fresh`;
}

const vehicleSummary = ({ stops, metres }) =>
  `${count(stops.length, "stop")} · ${number(metres / 1000, 1)} km${freshText(stops)}`;

const pauseName = ({ kind, depot }) => (depot ? `${kind === "wait" ? "Wait" : "Reload"} at ${depot}` : "Break");

function vehicleRow(vehicle) {
  const late = vehicle.stops.filter((stop) => stop.late).length;
  const changed = revision?.changes.some((change) => change.vehicle === vehicle.name);
  return button(
    ".row",
    () => choose(vehicle),
    badge(".vehicle", "", vehicle.colour),
    element(
      "b",
      vehicle.name,
      late && element("span.flag.alarm", `${late} late`),
      changed && element("span.flag", "changed"),
    ),
    element("span", span(vehicle.start, vehicle.end)),
    element("small", vehicleSummary(vehicle)),
  );
}

function stopRow(stop) {
  const { order, vehicle } = stop;
  const about = vehicle && vehicle === state.vehicle ? order.windowText || "any time" : vehicle?.name;
  return button(
    stop === state.stop ? ".row.chosen" : ".row",
    () => choose(vehicle, stop),
    badge("", stop.sequence ?? "!", vehicle?.colour ?? ALARM),
    element("b", nameOf(order)),
    element("span", vehicle ? clock(stop.start) : order.name && order.id),
    element("small", vehicle ? about + freshText([stop]) : stop.reason, ...flags(stop)),
  );
}

function placeRow(symbol, text, time, detail) {
  const cells = [element("b", text), element("span", clock(time)), element("small", detail)];
  return element("div.row.pause", badge(".place", symbol), ...cells);
}

function itinerary(vehicle) {
  const pausesAfter = (done) =>
    vehicle.pauses.filter((pause) => pause.after === done).map((pause) => {
      const symbol = pause.depot ? "D" : "B";
      return placeRow(symbol, pauseName(pause), pause.start, `until ${clock(pause.end)}`);
    });
  const { endDepot } = vehicle;
  return [
    button(".back", () => choose(null), "← All vehicles"),
    element("h2", vehicle.name),
    element("p.quiet", vehicleSummary(vehicle)),
    placeRow("D", `Leave ${vehicle.depot}`, vehicle.start),
    ...pausesAfter(0),
    ...vehicle.stops.flatMap((stop) => [stopRow(stop), ...pausesAfter(stop.sequence)]),
    placeRow(endDepot ? "D" : "■", endDepot ? `Finish at ${endDepot}` : "Finish", vehicle.end),
  ];
}

function overview({ vehicles, unassigned }) {
  return [
    ...(unassigned.length ? [element("h2.alarm", `${number(unassigned.length)} unassigned`)] : []),
    ...unassigned.map(stopRow),
    element("h2", count(vehicles.length, "vehicle")),
    ...(data.run.evenDays ? [element("p.quiet", data.run.evenDays)] : []),
    ...vehicles.map(vehicleRow),
  ];
}

function searchResults(words) {
  const plain = (text) => text.normalize("NFD").replace(/\p{Diacritic}/gu, "").toLowerCase();
  const text = ({ id, name, details }) => [id, name, ...details.map(([, cell]) => cell)].join(" ");
  const found = [...state.plan.unassigned, ...state.plan.stops].filter((stop) =>
    plain(text(stop.order)).includes(plain(words)),
  );
  const cut = found.length > MAX_SEARCH_RESULTS ? `, the first ${MAX_SEARCH_RESULTS} shown` : "";
  const heading = element("h2", `${count(found.length, "order")} found${cut}`);
  return [heading, ...found.slice(0, MAX_SEARCH_RESULTS).map(stopRow)];
}

function drawList() {
  const words = $("search").value.trim();
  const usual = () => (state.vehicle ? itinerary(state.vehicle) : overview(state.plan));
  $("list").replaceChildren(...(words ? searchResults(words) : usual()));
}

function changeRow(change) {
  const { stops, unassigned, vehicles } = state.plan;
  const stop = [...stops, ...unassigned].find(({ order }) => order.id === change.order_id);
  const vehicle = stop ? stop.vehicle : vehicles.find(({ name }) => name === change.vehicle);
  return button(
    ".row",
    () => choose(vehicle, stop),
    badge(".vehicle", "", colourOf(change.vehicle)),
    element("b", change.vehicle),
    element("span.flag", change.kind),
    element("small", change.message),
  );
}

function link(href, text) {
  return Object.assign(element("a", text), { href });
}

function drawChanges() {
  if (!revision) return;
  const before = `run ${revision.revises}`;
  $("changes").hidden = false;
  $("changes").replaceChildren(
    element("h2", `What changed at ${clock(revision.at)}`),
    element("p.quiet", "Since ", settings.live ? link(`?run=${revision.revises}`, before) : before),
    element("ul", ...revision.events.map((event) => element("li", event))),
    ...(revision.changes.length ? revision.changes.map(changeRow) : ["No driver's day changes."]),
  );
}

/** Show links to this plan's driver sheets, or the command that exports them. */
function drawDownloads() {
  const plan = state.plan.totals.number;
  const output = "--format xlsx --out sheets.xlsx";
  const command = `coldroute export ${data.run.id} --plan ${plan} --db CITY ${output}`;
  const sheets = (suffix, text) => link(`runs/${data.run.id}/plans/${plan}/sheets.${suffix}`, text);
  const ways = settings.live
    ? [sheets("html", "to print"), " · ", sheets("xlsx", "Excel"), " · ", sheets("csv", "CSV")]
    : [element("code", command)];
  $("downloads").replaceChildren("Driver sheets: ", ...ways);
}

/** Poll the server for its runs, and link to a newer one without leaving this one. */
async function watchRuns(known = 0) {
  const runs = await fetch("runs").then((reply) => reply.json()).catch(() => null);
  if (Array.isArray(runs) && runs.length !== known) {
    const label = (run) => `Run ${run.id}, ${run.date}${run.revises ? `, revises ${run.revises}` : ""}`;
    $("runs").replaceChildren(...runs.map((run) => new Option(label(run), run.id)).reverse());
    $("runs").value = data.run.id;
    $("runs").onchange = () => location.assign(`?run=${$("runs").value}`);
    const newest = runs.at(-1);
    $("newer-run").hidden = !newest || newest.id === data.run.id;
    if (newest) $("newer-run").replaceChildren("Newer: ", link(`?run=${newest.id}`, label(newest)));
  }
  setTimeout(watchRuns, 3000, runs?.length ?? known);
}
