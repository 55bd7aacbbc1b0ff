"""The pictures of a household analysis."""

import math
from dataclasses import replace

import polars as pl

from vaxfield.analyses.households.final_size import overall_sizes
from vaxfield.analyses.households.findings import LABELS
from vaxfield.findings.charts import Bars, Chart, Curves, forest
from vaxfield.findings.estimates import estimate
from vaxfield.findings.formats import level_name
from vaxfield.output.result import Result

_MOST_BARS = 60


def charts(result: Result) -> list[Chart]:
    """The method's own picture, and the estimates."""
    interval = level_name(result.level or 0)
    own: list[Chart] = []
    overall = {name: table.filter(pl.col("group").is_null()) for name, table in result.tables.items()}
    if (sizes := overall.get("final_sizes")) is not None and sizes.height:
        sizes = overall_sizes(sizes)
        sizes = sizes.top_k(_MOST_BARS, by=pl.col("observed") + pl.col("expected")).sort("household_size", "cases")
        labels = [f"{cases}/{size}" for size, cases in sizes.select("household_size", "cases").rows()]
        series = {"Observed": sizes["observed"].to_list(), "Expected": sizes["expected"].to_list()}
        own.append(Bars("Households by final size", "Cases / members", "Households", labels, series))
    if (daily := overall.get("daily_transmission")) is not None and daily["probability"].is_not_null().all():
        lines = {
            name: (daily["day"].to_numpy(), daily[key].to_numpy())
            for name, key in (("Estimate", "probability"), ("Upper limit", "high"), ("Lower limit", "low"))
        }
        own.append(
            Curves(
                "Daily chance of infecting a housemate, both unvaccinated",
                "Day since onset",
                "Chance",
                lines,
                percent="y",
            )
        )
    if (rates := overall.get("attack_rates")) is not None:
        rows = [
            (
                f"{contact.capitalize()} contact, {primary} primary case",
                [estimate("sar", [math.nan if x is None else x for x in numbers], "")],
            )
            for contact, primary, *numbers in rates.select("contact", "primary", "sar", "low", "high").rows()
        ]
        own.append(forest("Secondary attack rates", f"SAR, with its {interval}", rows))
    efficacy = any(each.name.startswith("ve") for each in result.estimates)
    chosen = [
        e
        for name in LABELS
        for e in result.estimates
        if e.name == name and not e.arm and name.startswith("ve" if efficacy else ("sar", "cpi"))
    ]
    groups = [(f"{e.group}: {LABELS[e.name]}", [e]) for e in chosen if e.group]
    chart = forest(
        "Vaccine efficacy" if efficacy else "Transmission",
        f"Estimate, with its {interval}",
        groups,
        [(LABELS[e.name], [e]) for e in chosen if not e.group],
    )
    return [*own, chart if groups else replace(chart, summary_from=None)]
