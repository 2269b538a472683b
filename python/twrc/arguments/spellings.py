"""Words and numbers as people in the field type them."""

import contextlib
import difflib
import re
from collections.abc import Collection
from decimal import Context, Decimal, DecimalException
from typing import Any

# Bare of case and punctuation. One counts only where the word that it stands for is a choice.
_OTHER_NAMES = {
    "anc": "af twaf twowayaf amplifyforward amplifyandforward analognetworkcoding "
    "analoguenetworkcoding",
    "df": "decodeforward decodeandforward",
    "pnc": "plnc physicallayernetworkcoding",
    "xor": "3slot threeslot threeslotxor",
    "oneway": "1way 4slot fourslot onewayrelaying",
    "optimal": "opt",
    "mr": "mrrmrt mrcmrt mrc mrt mf matched matchedfilter maximalratio maximumratio",
    "zf": "zfrzft zeroforcing",
    "select": "selection relayselection bestrelay",
    "routing": "plaindf 4slotdf fourslotdf",
    "direct": "directrelaying",
    "pilots": "pilot imperfect estimated",
    "perfect": "ideal genie known",
    "gaussian": "gauss",
    "bpsk": "2psk psk2",
    "qpsk": "4psk psk4 4qam qam4",
    "8psk": "psk8",
    **{f"{order}qam": f"qam{order}" for order in (16, 64, 256, 1024)},
    "auto": "adaptive amc acm",
    "none": "no off uncoded awgn static",
    "conv": "convolutional viterbi",
    "ldpc": "nrldpc 5gldpc 5gnrldpc",
    "rician": "rice ricean",
    "iid": "iidrayleigh",
    "nakagami": "nakagamim",
    "sum": "sumrate maxsumrate",
    "profile": "rateprofile",
    "mean": "meanrate meanrates fairmean ergodic",
}
_MULTIPLES = {"k": 3, "K": 3, "M": 6, "G": 9}
_SECONDS = {"s": 0, "ms": -3, "us": -6, "\u00b5s": -6, "\u03bcs": -6, "ns": -9, "ps": -12}
# By unit: what may follow a number, and the power of ten that it stands for.
_SUFFIXES = {
    "": _MULTIPLES | {"%": -2},
    "db": {"db": 0},
    "hz": _MULTIPLES | {"hz": 0} | {prefix + "hz": power for prefix, power in _MULTIPLES.items()},
    "s": _SECONDS,
    "ns": _MULTIPLES | {suffix: power + 9 for suffix, power in _SECONDS.items()},
}
_ARITHMETIC = Context(prec=28)  # whatever precision the user's program has set
_LONGEST_ACRONYM = 5


def bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def canonical(word: Any, choices: Collection[str]) -> Any:
    """The choice that `word` is a name for, or else `word` itself."""
    if not isinstance(word, str) or word in choices:
        return word
    for choice in choices:
        if bare(word) in (bare(choice), *_OTHER_NAMES.get(choice, "").split()):
            return choice
    return word


def _is_slip(word: str, known: str) -> bool:
    """Other digits, another prefix or one letter of an acronym make another thing, not a typo."""
    if word[:1] != known[:1].lower() or re.findall(r"\d+", word) != re.findall(r"\d+", known):
        return False
    if known.startswith(word + "_"):
        return True
    if len(known) <= _LONGEST_ACRONYM:
        return set(word) == set(known) and len(word) >= len(known)
    return difflib.SequenceMatcher(None, word, known).ratio() >= 0.7


def suggestion(word: Any, known: Collection[str]) -> str:
    """' Did you mean X?' for a known word of which `word` is a mistyping, or nothing."""
    typed = str(word).lower()[:100]
    slips = [each for each in known if _is_slip(typed, each)]
    nearest = difflib.get_close_matches(typed, slips, n=1, cutoff=0)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def unit_of(name: str) -> str:
    """The unit in which a name such as `spacing_hz` ends, or nothing."""
    ending = name.rpartition("_")[2]
    return ending if ending in _SUFFIXES else ""


def _scaled(text: str, unit: str) -> Decimal:
    text = re.sub(r"^10(\^|\*\*)", "1e", text.strip().replace("\u2212", "-"))
    text = re.sub(r"(?i)(db|hz)$", lambda found: found[0].lower(), text)
    suffixes = _SUFFIXES[unit]
    suffix = max(filter(text.endswith, suffixes), key=len, default="")
    if not suffix:
        return Decimal(text)
    return Decimal(text.removesuffix(suffix)).scaleb(suffixes[suffix], _ARITHMETIC)


def decimal(text: str, unit: str = "") -> Decimal:
    """The value of 1e6, 10^6, 10k, 50% or 2/3, or of 10dB, 30kHz or 0.3us in the `unit` that fits.

    Anything else raises ValueError.
    """
    numerator, is_fraction, denominator = text.partition("/")
    try:
        if is_fraction:
            return _ARITHMETIC.divide(Decimal(numerator), Decimal(denominator))
        return _scaled(text, unit)
    except DecimalException:
        raise ValueError(text) from None


def number(text: str, unit: str = "") -> int | float:
    """The same as a float. Digits alone stay an exact integer."""
    with contextlib.suppress(ValueError):
        return int(text)
    return float(decimal(text, unit))


def as_number(name: str, value: Any) -> Any:
    """The number that a text means for the argument `name`, or else `value`, for its check."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return number(value, unit_of(name))
    return value
