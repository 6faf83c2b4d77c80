"""Numbers and lists, as messages and reports write them."""

import math

NONE = "–"
LEAST_PRINTED = 5e-5  # a share below this is written as 0% or <0.01%


def significant(value: float, digits: int = 3) -> str:
    """At least this many significant digits, with no exponent at ordinary sizes."""
    if math.isnan(value):
        return NONE
    if math.isinf(value):
        return "∞"
    if value and not 1e-5 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0) if value else 0
    text = f"{value:.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def cost(value: float) -> str:
    """A cost, to seven significant digits."""
    return significant(value, 7)


def seconds(value: float) -> str:
    """A time, to two significant digits, with its unit."""
    return significant(value, 2) + (" s" if math.isfinite(value) else "")


def amount(value: float | None) -> str:
    """Money as a manager reads it: whole, unless it is small."""
    if value is None:
        return NONE
    return f"{value:,.0f}" if 100 <= abs(value) < 1e15 else significant(value)


def percent(share: float) -> str:
    """A share as a percentage. Only an exact 0 is written as 0%."""
    if not math.isfinite(share):
        return significant(share)
    if share and abs(share) < LEAST_PRINTED:
        return "<0.01%" if share > 0 else ">-0.01%"
    decimals = 0 if not share or abs(share) >= 0.995 else 1 if abs(share) >= 0.0995 else 2
    return f"{100 * share:.{decimals}f}%"


def from_percent(value: float | None) -> str:
    """A percentage as JSON holds it, where null stands for an infinite one."""
    return percent(math.inf if value is None else value / 100)


def p_value(value: float) -> str:
    """A p-value, with no more digits than a test can stand for."""
    return "<0.0001" if value < 1e-4 else significant(value, 2)


def p_equals(value: float) -> str:
    """Such as "p = 0.03", for a sentence."""
    return f"p = {p_value(value)}".replace("= <", "< ")


def rough(value: float, digits: int = 2) -> str:
    """A number to only this many significant digits, with separators of thousands."""
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def points(share: float) -> str:
    """A difference of two shares, in percentage points."""
    return "-∞" if share == -math.inf else significant(100 * share, 2)


def span(low: object, high: object) -> str:
    """Such as "6 to 40", or one value if both are the same."""
    return f"{low}" if low == high else f"{low} to {high}"


def counted(count: int, noun: str) -> str:
    """A number with its noun, such as "1 run" or "2 runs"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def within(tolerance: float) -> str:
    """The words that end a claim of optimality, if it has a tolerance."""
    return f" to within {100 * tolerance:g}%" if tolerance else ""
