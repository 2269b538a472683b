"""Rician fading: a line of sight beside the scatter."""

from dataclasses import dataclass

from twrc.model.powers import from_db
from twrc.phy.channels.fading import Fading
from twrc.phy.channels.line_of_sight import FromAllDirections
from twrc.scenario.declaration import setting
from twrc.scenario.fading_laws.definition import Draw, Law


@dataclass(frozen=True, kw_only=True)
class Settings:
    k_factor_db: float = setting(
        6.0,
        float,
        "Rician line of sight over scatter",
        -60,
        60,
        tried=(0.0,),
        idle=lambda s: s.fading != "rician" and "the fading is not rician",
    )


def _series(draw: Draw, settings: Settings) -> FromAllDirections:
    fading = Fading(**draw._asdict(), k_factor=from_db(settings.k_factor_db))
    return FromAllDirections(fading, draw.doppler, draw.seed)


LAW = Law("rician", "Rician fading", _series, has_plane_wave=True)
