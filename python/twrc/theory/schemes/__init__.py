"""How an amplifying relay picks its matrix. A new way is a module here, and a line in the table."""

from collections.abc import Callable
from typing import Any

from twrc.arguments import checks
from twrc.errors import InputError
from twrc.theory.schemes import common, direct, eigen, matched, optimal, plain, select, zero_forcing
from twrc.theory.schemes.definition import Scheme
from twrc.theory.schemes.functions import from_function, name_of
from twrc.user_code.loading import load_function, names_code

SCHEMES = {
    scheme.name: scheme
    for scheme in (
        optimal.SCHEME,
        matched.SCHEME,
        zero_forcing.SCHEME,
        direct.SCHEME,
        plain.MATCHED,
        plain.ZERO_FORCING,
        eigen.SCHEME,
        select.SCHEME,
        common.SCHEME,
    )
}
PAPERS_SCHEMES = tuple(SCHEMES)[:4]  # which plots of regions show
SchemeChoice = str | Callable[..., Any] | Scheme


def as_scheme(value: Any) -> Scheme:
    """From a name in the table, a function, or "FILE.py:NAME", whose file this runs.

    So text that came as data, from a file or a message, must first be held against `SCHEMES`.
    """
    if isinstance(value, Scheme):
        return value
    if not (callable(value) or names_code(value)):
        try:
            return SCHEMES[checks.word("scheme", value, SCHEMES)]
        except InputError as error:
            raise InputError(f"{error} Your own is a function, or FILE.py:NAME.") from None
    name, function = (name_of(value), value) if callable(value) else load_function(value)
    return from_function(function, f"own {name}" if name in SCHEMES else name)


def is_built_in(scheme: Scheme) -> bool:
    return SCHEMES.get(scheme.name) is scheme
