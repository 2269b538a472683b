"""Ranges: start:stop:step, with the stop included. MATLAB's order is start:step:stop."""

import math
import warnings
from decimal import Decimal, DecimalException

from twrc.arguments import spellings
from twrc.errors import InputError, Notice


def _steps(start: Decimal, stop: Decimal, step: Decimal) -> float:
    """How many lead from start to stop, or -1 if none do."""
    try:
        steps = float((stop - start) / step)
    except (DecimalException, ValueError):
        return -1.0
    return steps if steps >= 0 and step.is_finite() else -1.0


def parse_range(name: str, text: str) -> tuple[Decimal, Decimal, float]:
    """The start and the step as exact decimals, and the number of values."""
    parts = [part.strip() for part in text.split(":")]
    no_range = InputError(
        f"{name} = {text!r} is not a range: write start:stop:step, such as 0:20:5"
    )
    unit = spellings.unit_of(name)
    try:
        numbers = [spellings.decimal(part, unit) for part in parts]
        start, stop, step = (*numbers, Decimal(1)) if len(parts) == 2 else numbers
    except ValueError:
        raise no_range from None
    ours = _steps(start, stop, step)
    theirs = _steps(start, step, stop) if len(parts) == 3 else -1.0
    if theirs >= 1 and theirs > ours:
        nonzero = (part for part, number in zip(parts, numbers, strict=True) if number)
        if len({part.lower().endswith(("hz", "s")) for part in nonzero}) > 1:
            raise InputError(f"{name} = {text!r} has a unit on some numbers only: give it on each")
        cure = f"ranges are start:stop:step, so MATLAB's {text} is {parts[0]}:{parts[2]}:{parts[1]}"
        if ours < 1 or (not ours.is_integer() and (theirs.is_integer() or ours < 2)):
            raise InputError(f"{name} = {text!r} makes sense only in MATLAB's order: {cure}")
        warnings.warn(f"{name} goes from {start} to {stop} by {step}: {cure}", Notice, 2)
    if ours < 0:
        raise no_range
    return start, step, math.floor(min(ours, 1e18)) + 1
