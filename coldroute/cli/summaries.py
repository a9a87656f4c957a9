"""Prints each command's result as text, and builds the summaries that --json prints."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from coldroute.cli.terminal import echo, show_table

if TYPE_CHECKING:
    import coldroute as api

COST_HEADINGS = ("quality loss", "crew", "transport", "total")
_MAX_UNASSIGNED_SHOWN = 20
_MAX_TAGS_SHOWN = 5


def show_roads(report: api.RoadsReport) -> None:
    """Print what `ingest osm` did."""
    echo(
        f"{'Loaded' if report.changed else 'Nothing new: it already holds these'} "
        f"{report.roads:,} directed roads ({report.road_km:,.0f} km) between "
        f"{report.junctions:,} junctions. Time zone: {report.timezone}."
    )
    if report.addresses or report.named_places:
        echo(f"Addresses: {report.addresses:,}. Named places: {report.named_places:,}.")
    if report.driving_side == "left":
        echo("Traffic keeps left.")
    if report.timed_roads:
        echo(f"Roads whose access depends on the time: {report.timed_roads:,}.")
    if report.ferries:
        echo(f"Car ferries: {report.ferries:,}. Their timetables are not known.")
    if report.turn_bans:
        echo(f"Restrictions and barriers limit {report.turn_bans:,} turns.")
    if report.cut_off_roads:
        echo(f"Left out {report.cut_off_roads:,} roads that are cut off from the main network.")
    if report.unread_maxspeeds:
        echo(
            "Unread maxspeed, so the class default applies: "
            f"{_format_counts(report.unread_maxspeeds)}."
        )
    if report.unread_conditions:
        echo(
            f"Conditions that cannot be read: {sum(report.unread_conditions.values()):,}. Through "
            "traffic obeys such a ban at all hours, unless it depends on the weather."
        )
        for tag, count in Counter(report.unread_conditions).most_common(_MAX_TAGS_SHOWN):
            echo(f"  {count:,} x {tag}")


def show_trips(report: api.TripsReport) -> None:
    """Print what `ingest trips` did."""
    echo(
        f"Read {report.rows:,} rows: {report.usable:,} new usable trips, "
        f"{sum(report.set_aside.values()):,} set aside, {report.duplicates:,} already stored."
    )
    if report.set_aside:
        show_table("Set aside", ["cause", "trips"], report.set_aside.items())


def show_capture(report: api.CaptureReport) -> None:
    """Print what `capture` did, or would do."""
    echo(
        f"{'Would send' if report.dry_run else 'Sent'} {report.requests:,} requests to "
        f"{report.provider}, for {report.billed_cells:,} billed cells. Places: {report.places:,}. "
        f"Pairs: {report.pairs:,}. Rounds: {report.rounds:,}. Time zone: {report.timezone}."
    )
    if not report.dry_run:
        echo(f"Stored {report.captured:,} travel times.")
    if report.already_stored:
        echo(f"Already stored, and not asked for again: {report.already_stored:,}.")
    if report.failed:
        echo(f"Without a time: {_format_counts(report.failed)}.")


def show_speeds(report: api.SpeedsReport) -> None:
    """Print what `ingest speeds` did."""
    echo(
        f"Read {report.rows:,} rows: {report.matched:,} matched to roads, {report.unmatched:,} "
        f"unmatched, {report.unreadable:,} unreadable. {report.duplicates:,} were already stored."
    )


def show_fit(fit: api.FitSummary | None) -> None:
    """Print how the speeds were fitted."""
    if fit is None:
        echo("Speeds: not fitted, so speed limits are used.")
    else:
        readings = f" and {fit.readings:,} readings" if fit.readings else ""
        echo(
            f"Speeds: fitted to {fit.trips:,} trips{readings}, which cover {fit.road_share:.0%} of "
            f"the roads. Each trip takes {fit.trip_overhead_s:.0f} s beyond its driving."
        )


def show_validation(scores: api.Validation) -> None:
    """Print the fit's error beside the baselines'."""
    title = f"Mean absolute error in seconds, on {scores.trips:,} trips from {scores.first_day} on"
    by_hour = {f"{hour:02}:00": errors for hour, errors in scores.error_s_by_hour.items()}
    rows = (
        [when, *map(round, e.values())] for when, e in (by_hour | {"all": scores.error_s}).items()
    )
    show_table(title, ["hour", *(name.replace("_", " ") for name in scores.error_s)], rows)


def show_geocoded(report: api.GeocodeReport) -> None:
    """Print what `geocode` found."""
    placed = sum(match.position is not None for match in report.matches)
    counts = f": {_format_counts(report.counts)}" if report.counts else ""
    echo(f"Placed {placed:,} of {len(report.matches):,} rows{counts}.")


def show_eta(report: api.EtaReport) -> None:
    """Print what `eta` did."""
    show_note(report.note)
    rows = len(report.predicted_s)
    echo(f"Predicted {rows - sum(report.unanswered.values()):,} of {rows:,} trips.")
    if report.unanswered:
        echo(f"Not answered: {_format_counts(report.unanswered)}.")
    if report.mean_absolute_error_s is not None:
        echo(f"Mean absolute error on its durations: {report.mean_absolute_error_s:.1f} s.")


def eta_summary(report: api.EtaReport) -> dict[str, object]:
    """Summarise `eta` without its rows."""
    return {
        "rows": len(report.predicted_s),
        "unanswered": report.unanswered,
        "mean_absolute_error_s": report.mean_absolute_error_s,
        "note": report.note,
    }


def show_info(city: api.CityInfo) -> None:
    """Print what a database holds."""
    show_note(city.note)
    echo(
        f"Roads: {city.roads:,} directed ({city.road_km:,.0f} km) between {city.junctions:,} "
        f"junctions, from {city.roads_source}. (c) OpenStreetMap contributors, ODbL."
        if city.roads
        else "Roads: none, so plans use the captured times alone."
    )
    if city.addresses or city.corrected_addresses:
        echo(f"Addresses: {city.addresses:,} on the map, {city.corrected_addresses:,} corrected.")
    echo(f"Trips: {city.usable_trips:,} usable, {sum(city.set_aside.values()):,} set aside.")
    for title, counts in (("Rows by file", city.trip_files), ("Set aside", city.set_aside)):
        if counts:
            echo(f"  {title}: {_format_counts(counts)}.")
    if city.captures or city.failed_captures:
        echo(f"Captured times: {_format_counts(city.captures) or 'none'}.")
    if city.failed_captures:
        echo(f"  Without a time: {_format_counts(city.failed_captures)}.")
    if city.roads:
        show_fit(city.fit)
    if city.fit_is_stale:
        echo("  There are captures or trips that the speeds have not seen. Run: coldroute fit")
    echo(f"Runs: {city.runs}. Time zone: {city.timezone}. Schema version: {city.schema_version}.")


def show_runs(runs: Sequence[api.RunSummary]) -> None:
    """Print a line for each run."""
    for note in sorted({run.note for run in runs}):
        show_note(note)
    if not runs:
        echo("No runs yet. Make one with: coldroute plan")
        return
    show_table(
        "Runs, each with its first plan",
        ["run", "date", "orders", "served", "vehicles", "total", "plans", "algorithm", "revises"],
        (
            [
                run.id,
                run.date,
                run.orders_file,
                f"{run.orders - run.unassigned}/{run.orders}",
                run.vehicles,
                sum(run.objectives),
                run.plans,
                run.algorithm,
                run.revises or "",
            ]
            for run in runs
        ),
    )


def show_run(run: api.Run) -> None:
    """Print a run's shortlist, and the routes of its first plan."""
    plan = run.plan()
    show_shortlist(run.shortlist(), [(p.objectives, len(p.routes)) for p in run.front])
    show_routes("Routes of plan 1", plan)
    served = len(run.orders) - len(plan.unassigned)
    echo(
        f"\nRun {run.id} serves {served} of {len(run.orders)} orders. {describe_effort(run.effort)}"
    )
    if run.baseline:
        echo(_describe_saving(run, run.baseline))
    if run.even_days:
        echo(run.even_days.describe())
    if plan.fees:
        echo(_describe_fees(plan.fees))


def _describe_fees(fees: float) -> str:
    return f"The transport cost includes {fees:,.2f} for the orders that are left out."


def _describe_saving(run: api.Run, baseline: api.Baseline) -> str:
    before, plan = sum(baseline.objectives), run.plan()
    saving = before - sum(plan.objectives)
    text = (
        f"Against {baseline.source}, it {'saves' if saving >= 0 else 'adds'} {abs(saving):,.2f} "
        f"({abs(saving) / (before or 1):.1%}), "
        f"with {len(plan.routes)} vehicles for {baseline.vehicles}."
    )
    if baseline.violations or baseline.served != len(run.orders) - len(plan.unassigned):
        rules = "a rule" if baseline.violations == 1 else f"{baseline.violations} rules"
        broken = f", and breaks {rules}" if baseline.violations else ""
        text += f" That plan serves {baseline.served} of the orders{broken}."
    return text


def run_summary(run: api.Run, number: int = 1) -> dict[str, object]:
    """Summarise a run and one of its plans."""
    plan = run.plan(number)
    return {
        "run": run.id,
        "plan": number,
        "plans": len(run.front),
        "shortlist": run.shortlist(),
        "orders": len(run.orders),
        "served": len(run.orders) - len(plan.unassigned),
        "unassigned": plan.unassigned,
        "vehicles": len(plan.routes),
        "objectives": plan.objectives,
        "speeds": run.speeds,
        "search": run.effort,
        "note": run.note,
        "fees": plan.fees,
        "even_days": run.even_days,
        "baseline": run.baseline,
        "saving": run.baseline and sum(run.baseline.objectives) - sum(plan.objectives),
    }


def show_shortlist(
    entries: Sequence[api.ShortlistEntry], front: Sequence[tuple[Sequence[float], int]]
) -> None:
    """Print the shortlisted plans of a front, given each plan's objectives and vehicles."""
    listed = {entry.plan: front[entry.plan - 1] for entry in entries}
    rows = ([plan, vehicles, *costs, sum(costs)] for plan, (costs, vehicles) in listed.items())
    title = f"The front's shortlist: {len(entries)} of {len(front)} plans"
    show_table(title, ["plan", "vehicles", *COST_HEADINGS], rows)
    echo(f"\nPlan 1 is recommended.{' Against it:' if entries[1:] else ''}")
    for entry in entries[1:]:
        echo(f"  Plan {entry.plan}, {entry.label}: {entry.difference}.")


def show_routes(title: str, plan: api.TimedPlan) -> None:
    """Print a plan's routes, and why it leaves orders out."""
    rows = (
        [
            name,
            f"{route.departure:%H:%M}",
            f"{route.return_time:%H:%M}",
            len(route.stops),
            route.distance_m / 1000,
            *route.objectives,
        ]
        for name, route in plan.routes.items()
    )
    if plan.routes:
        show_table(title, ["vehicle", "leaves", "returns", "stops", "km", *COST_HEADINGS[:3]], rows)
    if any(route.drawn == "straight" for route in plan.routes.values()):
        echo("There are no roads, so legs are drawn straight. Times and km are the captured ones.")
    stops = [stop for route in plan.routes.values() for stop in route.stops]
    if late := [stop.late_s / 60 for stop in stops if stop.late_s]:
        echo(f"Late stops: {len(late)}, by {sum(late):,.1f} min in all.")
    if probabilities := [s.on_time_probability for s in stops if s.on_time_probability is not None]:
        echo(
            f"\nIn simulated traffic, {sum(probabilities) / len(probabilities):.0%} of the stops "
            "are on time. "
            f"The least likely has a {min(probabilities):.0%} chance; plan --on-time sets a floor."
        )
    if plan.unassigned:
        shown = [(each.order_id, each.reason) for each in plan.unassigned[:_MAX_UNASSIGNED_SHOWN]]
        cut = f". The first {len(shown)}" if len(shown) < len(plan.unassigned) else ""
        show_table(f"Unassigned: {len(plan.unassigned)}{cut}", ["order", "reason"], shown)


def show_check(report: api.CheckReport) -> None:
    """Print a plan's costs and violations."""
    costs = zip(COST_HEADINGS, (*report.objectives, sum(report.objectives)), strict=True)
    echo(
        f"{report.served} orders served by {report.vehicles} vehicles, {report.unassigned} "
        f"unassigned: {', '.join(f'{name} {value:,.2f}' for name, value in costs)}."
    )
    if report.fees:
        echo(_describe_fees(report.fees))
    echo("The plan passes the check." if report.ok else "The plan fails the check:")
    for violation in report.violations:
        echo(f"  {violation.message}.")


def check_summary(report: api.CheckReport) -> dict[str, object]:
    """Summarise `check` without its routes."""
    names = ("ok", "violations", "objectives", "served", "unassigned", "vehicles", "fees", "note")
    return {name: getattr(report, name) for name in names}


def describe_effort(effort: api.Effort) -> str:
    """Return a sentence on the search's algorithm, iterations and time."""
    ending = ", until it was interrupted" if effort.interrupted else ""
    work = f"{effort.iterations:,} iterations in {effort.seconds:.1f} s"
    return f"{effort.algorithm} ran {work}{ending}."


def show_note(note: str) -> None:
    """Print the note on a city's data, if there is one."""
    if note:
        echo(note)


def _format_counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name} ({count:,})" for name, count in counts.items())
