"""A user's function that changes the `System` of a scenario, with its parameters' values."""

from __future__ import annotations

import dataclasses
import inspect
import reprlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from twrc.arguments.spellings import suggestion
from twrc.errors import InputError
from twrc.scenario.parameters import by_key, checked_parameter, is_plain, is_reserved
from twrc.system.description import System
from twrc.user_code.loading import (
    load_function,
    names_code,
    plain_name,
    what_went_wrong,
    where_defined,
)

REQUIRED = inspect.Parameter.empty
_BY_NAME = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY


def _is_same(first: Any, second: Any) -> bool:
    """Arrays have no single answer to `==`."""
    return first is second or (is_plain(first) and is_plain(second) and first == second)


@dataclass(frozen=True, repr=False, eq=False)
class OwnSystem:
    function: Callable[..., Any]
    name: str
    where: str  # its file and line
    defaults: dict[str, Any]  # of every parameter after the system; REQUIRED where it has none
    parameters: dict[str, Any]  # the values that it is called with

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<system {self.name}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, OwnSystem) or self.function != other.function:
            return False
        return all(_is_same(x, other.parameters[name]) for name, x in self.parameters.items())

    def __hash__(self) -> int:
        return hash(self.where)

    def __call__(self, system: System) -> System:
        """What the function makes of `system`, which it may change in place."""
        try:
            returned = self.function(system, **self.parameters)
        except (Exception, SystemExit) as error:
            cause = what_went_wrong(error, self.where)
            raise InputError(f"the system {self.name} {cause}") from error
        if returned is None:
            return system
        if not isinstance(returned, System):
            raise self.refusal(
                f"returned {type(returned).__name__}: change the system that it is given and "
                "return nothing, or return a twrc.System"
            )
        return returned

    def refusal(self, what: str) -> InputError:
        return InputError(f"the system {self.name} ({self.where}) {what}")

    def require_values(self, given: Collection[str]) -> None:
        """Each parameter must have a value already, or be among those `given`."""
        for name, value in self.parameters.items():
            if value is REQUIRED and name not in given:
                raise self.refusal(
                    f"needs a value for {name}: give --set {name}=VALUE ({name}=... in Python), "
                    "or a default"
                )

    def with_parameters(self, given: Mapping[str, Any]) -> OwnSystem:
        self.require_values(given)
        changed = {
            name: checked_parameter(name, given[name], self.defaults[name]) for name in given
        }
        return dataclasses.replace(self, parameters=self.parameters | changed)


def unknown_name(
    kind: str, name: str, settings: Collection[str], systems: Collection[OwnSystem]
) -> InputError:
    """For a name that is neither among the `settings` nor a parameter of any of the `systems`."""
    parameters = by_key(name for system in systems for name in system.parameters)
    text = f"unknown {kind} {name!r}.{suggestion(name, [*settings, *parameters.values()])}"
    for system in systems:
        text += f" The system {system} takes {', '.join(system.parameters) or 'no parameters'}."
    return InputError(text)


def _from_function(function: Callable[..., Any], name: str) -> OwnSystem:
    own = OwnSystem(function, name, where_defined(function), {}, {})
    try:
        signature = inspect.signature(function)
    except ValueError:  # compiled code may have none
        return own
    others = list(signature.parameters.values())[1:]
    defaults = {each.name: each.default for each in others if each.kind in _BY_NAME}
    try:
        signature.bind("the system", **defaults)
    except TypeError:
        raise own.refusal(
            f"takes {signature}: make that (system), followed by any parameters of your own"
        ) from None
    for parameter in filter(is_reserved, defaults):
        raise own.refusal(
            f"has the parameter {parameter}, which is named like a setting, a column of the "
            f"results or an argument: rename it, as to my_{parameter}"
        )
    by_key(defaults)
    return dataclasses.replace(own, defaults=defaults, parameters=defaults)


@dataclass(frozen=True, eq=False)
class _InPlaceOfTheRecipe:
    """The function for a `System` that was given whole."""

    given: System

    def __call__(self, system: System) -> System:
        return self.given.copy()


def as_own_system(value: Any) -> OwnSystem | None:
    """From a function, a `System`, "FILE.py:NAME", whose file this runs, or the word none."""
    if isinstance(value, OwnSystem):
        return value
    if isinstance(value, System):
        return OwnSystem(_InPlaceOfTheRecipe(value.copy()), "as given", "a twrc.System", {}, {})
    if callable(value):
        return _from_function(value, plain_name(value))
    if names_code(value):
        name, function = load_function(value)
        return _from_function(function, name)
    if isinstance(value, str) and value.strip().lower() == "none":
        return None
    raise InputError(
        f"system must be a function, FILE.py:NAME, a twrc.System or none, not {reprlib.repr(value)}"
    )
