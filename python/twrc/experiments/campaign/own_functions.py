"""Users' own schemes and systems in a sweep: named apart, fingerprinted, packed, and tried."""

import dataclasses
from collections.abc import Iterable
from typing import Any, NamedTuple

from twrc.errors import InputError
from twrc.experiments.simulation import try_theory
from twrc.scenario import Scenario
from twrc.scenario.own_system import OwnSystem
from twrc.theory.schemes.definition import Scheme
from twrc.user_code.fingerprint import Fingerprint
from twrc.user_code.shipping import Parcel, pack, unpacked

_TRIALS = 8


class Packed(NamedTuple):
    """A value of a swept setting that is no plain data: its name in the results, what tells
    whether it has changed, and what goes to the workers."""

    name: str
    sha256: str
    parcel: Parcel


def packed(value: Any, name: str, what: str, decisive: Any) -> Packed:
    """`decisive` is the part of `value` on which results depend. An error calls it `what`."""
    try:
        fingerprint = Fingerprint(decisive)
        return Packed(name, fingerprint.sha256, pack(value, fingerprint.modules))
    except Exception as error:
        raise InputError(
            f"{what} cannot be sent to a worker: "
            f"{str(error).rstrip('.')}. Make or open such things inside the function. If they "
            "belong to a library that is only on the path, install it with pip."
        ) from error


def _distinct_names(names: list[str], places: list[str]) -> list[str]:
    """Namesakes are told apart by their files, or else by numbers."""
    distinct = []
    for index, name in enumerate(names):
        alike = [n for n, other in enumerate(names) if other == name]
        files = [places[n].rpartition(",")[0] for n in alike]
        rank = alike.index(index)
        mark = files[rank] if all(files) and len(set(files)) == len(files) else rank + 1
        distinct.append(f"{name} ({mark})" if len(alike) > 1 else name)
    return distinct


def with_packed_schemes(values: list[Any]) -> list[Any]:
    """A sweep's schemes, with each packed that is not built in."""
    own: list[Any] = [each for each in values if isinstance(each, Scheme)]
    names = _distinct_names([each.name for each in own], [each.serve.where for each in own])
    values = list(values)
    for scheme, name in zip(own, names, strict=True):
        renamed = dataclasses.replace(scheme, name=name, label=name)
        what = f"the scheme {name} ({scheme.serve.where})"
        values[values.index(scheme)] = packed(renamed, name, what, scheme.serve.function)
    return values


def named_apart(values: list[OwnSystem | None]) -> list[OwnSystem | None]:
    own = [each for each in values if each is not None]
    names = iter(_distinct_names([each.name for each in own], [each.where for each in own]))
    return [None if x is None else dataclasses.replace(x, name=next(names)) for x in values]


def packed_system(system: OwnSystem) -> Packed:
    what = f"the system {system.name} ({system.where})"
    return packed(system, system.name, what, [system.function, system.parameters])


def require_that_one_runs(points: Iterable[dict[str, Any]]) -> None:
    """A function that fails everywhere is refused before it has a claim on any folder."""
    errors: list[InputError] = []
    for settings in points:
        try:
            scenario = Scenario(**unpacked(settings))
            _ = scenario.series
        except InputError:
            continue
        try:
            try_theory(scenario)
            return
        except InputError as error:
            errors.append(error)
        if len(errors) == _TRIALS:
            break
    if errors:
        raise errors[0]
