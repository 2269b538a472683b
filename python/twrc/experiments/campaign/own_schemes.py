"""Users' own schemes in a sweep: named apart, fingerprinted, tried, and packed for the workers."""

import dataclasses
from collections.abc import Iterable
from typing import Any

from twrc.errors import InputError
from twrc.experiments.simulation import try_theory
from twrc.scenario import Scenario
from twrc.theory.schemes.definition import Scheme
from twrc.user_code.fingerprint import Fingerprint
from twrc.user_code.shipping import pack

_TRIALS = 8


class OwnScheme:
    def __init__(self, scheme: Any, name: str) -> None:
        try:
            fingerprint = Fingerprint(scheme.serve.function)
            renamed = dataclasses.replace(scheme, name=name, label=name)
            self.parcel = pack(renamed, fingerprint.modules)
        except Exception as error:
            raise InputError(
                f"the scheme {name} ({scheme.serve.where}) cannot be sent to a worker: "
                f"{str(error).rstrip('.')}. Make or open such things inside the function. If they "
                "belong to a library that is only on the path, install it with pip."
            ) from error
        self.name, self.sha256 = name, fingerprint.sha256

    def require_that_it_runs(self, points: Iterable[dict[str, Any]]) -> None:
        """A function that fails everywhere is refused before it has a claim on any folder."""
        errors: list[InputError] = []
        for settings in points:
            try:
                scenario = Scenario(**settings | {"scheme": self.parcel.unpack()})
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


def with_own_schemes(values: list[Any]) -> list[Any]:
    """A sweep's schemes, with an `OwnScheme` for each that is not built in."""
    own = [each for each in values if isinstance(each, Scheme)]

    def packed(scheme: Any) -> OwnScheme:
        alike: list[Any] = [each for each in own if each.name == scheme.name]
        files = [each.serve.where.rpartition(",")[0] for each in alike]
        place = alike.index(scheme)
        mark = files[place] if len(set(files)) == len(files) else place + 1
        return OwnScheme(scheme, scheme.name + f" ({mark})" * (len(alike) > 1))

    return [packed(each) if isinstance(each, Scheme) else each for each in values]
