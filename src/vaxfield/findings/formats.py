"""Numbers and estimates as a reader sees them."""

import math
from collections.abc import Callable

from vaxfield.findings.estimates import Estimate

Format = Callable[[float], str]


def percent(fraction: float) -> str:
    """A percentage to one decimal, or to as many as show that it is not 100% or 0%."""
    if fraction < -100:
        return "<-10,000%"  # a VE's lower limit can run to millions, whose digits say nothing
    for decimals in range(1, 5):
        rounded = float(f"{100 * fraction:.{decimals}f}")
        looks_whole = rounded == 100 and fraction < 1
        looks_zero = rounded == 0 and abs(fraction) > 1e-9
        if not looks_whole and not looks_zero:
            return f"{rounded + 0.0:,.{decimals}f}%"  # adding 0.0 turns -0.0 to 0.0
    if fraction > 0.5:
        return ">99.9999%"
    return "<0.0001%" if fraction > 0 else "0.0%"


def number(value: float) -> str:
    """Three significant digits, and all the digits of a large number."""
    if abs(value) >= 99.95:
        return f"{value:,.0f}"
    return "0" if value == 0 else f"{value:#.3g}"


def count(value: float) -> str:
    """A number of people, which may be an expectation."""
    return f"{value + 0.0:,.0f}" if abs(value) >= 99.95 or value == round(value) else f"{value:.1f}"


def out_of(part: float, whole: float) -> str:
    """ "12/1,094"."""
    return f"{count(part)}/{count(whole)}"


def counted(amount: float, one: str, many: str = "") -> str:
    """A number with its noun: "1 case", "2 cases"."""
    noun = one if amount == 1 else (many or f"{one}s")
    return f"{count(amount)} {noun}"


def people(amount: float) -> str:
    """ "1 person" or "2 people"."""
    return counted(amount, "person", "people")


def level_name(level: float) -> str:
    """ "95% confidence interval"."""
    return f"{100 * level:.10g}% confidence interval"


def p_value(p: float) -> str:
    """A p-value with its sign of comparison."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def shown(value: float | None, form: Format = percent, infinite: str = "unbounded") -> str:
    """A value that may be missing or infinite."""
    if value is None or math.isnan(value):
        return "no estimate"
    return form(value) if math.isfinite(value) else infinite


def with_interval(estimate: Estimate, form: Format = percent, infinite: str = "unbounded") -> str:
    """ "65.5% (32.5 to 82.4)", with words where a number is missing."""
    value = shown(estimate.value, form, infinite)
    if estimate.low is None or estimate.high is None:
        return value
    low, high = (form(x) if math.isfinite(x) else "" for x in (estimate.low, estimate.high))
    if low and high:
        return f"{value} ({low.removesuffix('%')} to {high.removesuffix('%')})"
    if low:
        return f"{value} ({low} or more)"
    if high:
        return f"{value} (up to {high})"
    return value if estimate.low == estimate.high else f"{value} (no limits)"
