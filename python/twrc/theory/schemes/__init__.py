"""How an amplifying relay picks its matrix. A new way is a module here, and a line in the table."""

from collections.abc import Callable
from typing import Any

from twrc import checks
from twrc.theory.schemes import direct, matched, optimal, zero_forcing
from twrc.theory.schemes.definition import Scheme

SCHEMES = {
    scheme.name: scheme
    for scheme in (
        optimal.SCHEME,
        matched.SCHEME,
        zero_forcing.SCHEME,
        direct.SCHEME,
    )
}
SchemeChoice = str | Callable[..., Any] | Scheme


def as_scheme(value: Any) -> Scheme:
    return value if isinstance(value, Scheme) else SCHEMES[checks.choice("scheme", value, SCHEMES)]
