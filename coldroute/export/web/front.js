// The front as a plot and a shortlist, and the chosen plan beside the recommended one.

const COMPARED_FIGURES = [
  ["loss", "Quality loss", 2],
  ["crew", "Crew cost", 2],
  ["transport", "Transport cost", 2],
  ["total", "Total", 2],
  ["vehicles", "Vehicles", 0],
  ["km", "Kilometres", 1],
  ["unassigned", "Unassigned", 0],
];
const recommended = front[0];
const isListed = (plan) => data.shortlist.some((entry) => entry.plan === plan.number);

function paddedScale(key, range) {
  const [low, high] = d3.extent(front, (plan) => plan[key]);
  const margin = 0.07 * (high - low) || 1;
  return d3.scale.linear().domain([low - margin, high + margin]).range(range);
}

/** The plans that are non-dominated on the plot's two axes, ignoring the third objective. */
function nonDominated(key) {
  const edge = [];
  const served = front.filter((plan) => plan.unassigned <= recommended.unassigned);
  for (const plan of served.sort((one, other) => one[key] - other[key] || one.loss - other.loss)) {
    if (plan.loss < (edge.at(-1)?.loss ?? Infinity)) edge.push(plan);
  }
  return edge;
}

function drawPlot() {
  if (front.length < 2) return;
  const { width, height } = $("plot").getBoundingClientRect();
  const key = $("axis").value;
  const [left, top, right, bottom] = [44, 24, width - 4, height - 18];
  const [x, y] = [paddedScale(key, [left, right]), paddedScale("loss", [bottom, top])];
  const centre = { cx: (plan) => x(plan[key]), cy: (plan) => y(plan.loss) };
  const axis = (scale, side, size) => d3.svg.axis().scale(scale).orient(side).ticks(4).tickSize(-size);
  $("plot").replaceChildren();
  const plot = d3.select("#plot");
  plot.append("g").attr("transform", `translate(0,${bottom})`).call(axis(x, "bottom", bottom - top));
  plot.append("g").attr("transform", `translate(${left},0)`).call(axis(y, "left", right - left));
  plot.append("text").attr("y", 13).text("Quality loss");
  const edge = nonDominated(key);
  const edgeLast = [...front.filter((plan) => !edge.includes(plan)), ...edge];
  plot.append("path").attr({ class: "edge-line", d: d3.svg.line().x(centre.cx).y(centre.cy)(edge) });
  plot.append("g").selectAll("circle").data(edgeLast).enter().append("circle")
    .classed("edge", (plan) => edge.includes(plan))
    .attr({ ...centre, r: front.length > 60 ? 2.5 : 3.5, "data-plan": (plan) => plan.number })
    .classed("short", (plan) => plan.unassigned > recommended.unassigned);
  plot.append("g").selectAll("circle").data(front.slice(1).filter(isListed)).enter().append("circle")
    .attr({ ...centre, class: "listed", r: 4.5 });
  plot.append("text").datum(recommended).text("★")
    .attr({ class: "star", x: centre.cx, y: centre.cy, dy: ".34em", "text-anchor": "middle" });
  plot.append("circle").datum(state.plan.totals).attr({ ...centre, class: "ring", r: 9 });
  const hover = plot.append("circle").attr("class", "ring hover");
  const nearest = () => {
    const [px, py] = d3.mouse($("plot"));
    const gap = (plan) => Math.hypot(centre.cx(plan) - px, centre.cy(plan) - py);
    return front.reduce((best, plan) => (gap(plan) < gap(best) ? plan : best));
  };
  plot.on("click", () => choosePlan(nearest().number));
  plot.on("mousemove", () => {
    const plan = nearest();
    hover.datum(plan).attr({ ...centre, r: 6 });
    showTip(d3.event, element("div", element("b", `Plan ${plan.number}`), element("p", describeTradeOff(plan))));
  });
  plot.on("mouseleave", () => {
    hover.attr("r", 0);
    showTip();
  });
}

function describeTradeOff(plan) {
  if (plan === recommended) return "The best balance of freshness and cost, by this run's weights.";
  const moreOrLess = (key) => {
    const gap = plan[key] - recommended[key];
    return `${number(Math.abs(gap), 2)} ${gap > 0 ? "more" : "less"}`;
  };
  return `Loses ${moreOrLess("loss")} to spoilage, and costs ${moreOrLess("running")} to run.`;
}

function difference(value, base, decimals) {
  const size = number(Math.abs(value - base), decimals);
  if (size === number(0, decimals)) return element("td.quiet", "same");
  const sign = value > base ? "+" : "−";
  const share = base && decimals ? ` (${sign}${percent(Math.abs(value / base - 1))})` : "";
  return element(value > base ? "td.worse" : "td.better", sign + size + share);
}

function drawComparison() {
  const plan = state.plan.totals;
  const compared = plan !== recommended;
  const rows = COMPARED_FIGURES.map(([key, label, decimals]) =>
    element(
      "tr",
      element("td", label),
      element("td", number(plan[key], decimals)),
      compared && difference(plan[key], recommended[key], decimals),
    ),
  );
  const headings = ["", `Plan ${plan.number}`, "Against ★"].map((text) => element("th", text));
  $("trade").replaceChildren(...(compared ? [element("tr", ...headings)] : []), ...rows);
  $("comparison").textContent = front.length > 1 ? describeTradeOff(plan) : "";
  $("plans").value = plan.number;
  for (const row of $("shortlist").children) row.setAttribute("aria-pressed", row.value === $("plans").value);
}

function shortlistRow({ plan, label, difference }) {
  const title = element("b", `${difference ? "" : "★ "}${label[0].toUpperCase()}${label.slice(1)}`);
  const cells = [title, element("span", `Plan ${plan}`), difference && element("small", difference)];
  return Object.assign(button("", () => choosePlan(plan), ...cells), { value: plan });
}

function setUpFront() {
  const several = front.length > 1;
  $("front").hidden = $("plans").hidden = !several;
  $("only-plan").hidden = several;
  $("front-size").textContent = `among ${count(front.length, "plan")}`;
  for (const plan of front) {
    const label = `Plan ${plan.number}${plan === recommended ? ", recommended" : ""}`;
    $("plans").add(new Option(label, plan.number));
  }
  $("plans").onchange = () => choosePlan(Number($("plans").value));
  $("axis").onchange = drawPlot;
  $("shortlist").replaceChildren(...data.shortlist.map(shortlistRow));
}
