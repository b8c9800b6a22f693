"""Which quantity and which unit the axes of a student's figure name."""

import re
import unicodedata
from typing import Any

# "(K)", "[K]", "T / K", "in K" or ", K". A ratio such as x/L passes too, but T(x) does not.
_UNIT = re.compile(
    r"\((?![xyzrt]\))[^()]+\)|\[.+\]|[/%°]|(?:\bin|,) +(?:[µμmck]?[msWKVAJg]|Pa|min|deg)\b"
    r"|(?i:\bin \w*(?:metre|meter|second|minute|hour|watt|kelvin|degree|celsius|volt))"
)
_DIMENSIONLESS = re.compile(
    r"(?<![A-Za-z])(?:Nu|Ra|Re|Bi|Pr|Gr|Ri|Fo|El|Pe|St|mL|ln|log|eta|(?:var)?epsilon|frac)(?![a-z])"
    r"|[ηε]|R²|R\^\{?2|^\W*[Nn]\W*$"
    r"|(?i:nusselt|rayleigh|reynolds|biot|prandtl|grashof|richardson|elenbaas|dimensionless"
    r"|\b(?:number|count|ratio|fraction|efficiency|effectiveness|emissivity|desirability|relative"
    r"|normali[sz]ed|standardi[sz]ed|coded|index|run|fold|trial|iteration|epoch|cell|neuron"
    r"|specimen|probability|quantile|share)s?\b)"
)
_FACTORS: list[dict[str, float]] = [
    {"m": 1, "cm": 100, "mm": 1000, "in": 1 / 0.0254},
    {"s": 1, "ms": 1000, "min": 1 / 60, "h": 1 / 3600},
    {"°C": 1, "K": 1, "°F": 1.8},
    {"m/s": 1, "km/h": 3.6, "ft/min": 1 / 0.00508},
    {"W": 1, "mW": 1000, "kW": 0.001},
    {"W/m²K": 1, "kW/m²K": 0.001},
    {"°": 1, "rad": 0.017453293},
]
_SPELLINGS = {unit: re.escape(unit) for factors in _FACTORS for unit in factors} | {
    "m": "m|met(re|er)s",
    "s": "s|secs?|seconds",
    "min": "mins?|minutes",
    "°C": "(°|o|deg(rees)?)?(C|[Cc]elsius)",
    "K": "K|[Kk]elvin",
    "°F": "(°|o|deg(rees)?)?F",
    "m/s": "m/s|ms-1",
    "W/m²K": "W/?m-?2/?(K|°C)(-1)?",
    "°": "°|deg(rees)?",
    "%": "%",
    "-": "[-–—1]",
}
_QUANTITIES = {
    "length": r"(?i)distance|position|length|height|spacing",
    "time": r"(?i)\btime\b",
    "temperature": r"(?i)temperature|\btemp\b|excess|\brise\b|θ|theta",
    "speed": r"(?i)speed|velocity",
    "power": r"(?i)power|heat rate",
    "h": r"(?i:coefficient)|^\W*h\b",
    "angle": r"(?i)tilt|angle|inclination",
    "Nu": r"(?i:nusselt)|\bNu(?![a-z])",
    "Ra": r"(?i:rayleigh)|\bRa(?![a-z])",
    "Re": r"(?i:reynolds)|\bRe(?![a-z])",
}


def labels(figure: Any) -> list[tuple[str, str]]:
    """The name and the label of each axis of a Matplotlib figure that shows numbers."""
    found = []
    for ax in figure.axes:
        for name in "xy":
            axis = getattr(ax, f"{name}axis")
            ticks = [tick.get_text() for tick in axis.get_ticklabels()]
            numeric = all(re.fullmatch(r"[-−\d.,e]*|\$\\mathdefault.*", tick) for tick in ticks)
            if ax.axison and ax.get_visible() and axis.get_visible() and any(ticks) and numeric:
                found.append((name, label_of(ax, name)))
    return found


def label_of(ax: Any, name: str) -> str:
    """The label of the "x" or "y" axis. Stacked panels are labelled once, shared or not."""
    limits = getattr(ax, f"get_{name}lim")()
    alike = [other for other in ax.figure.axes if getattr(other, f"get_{name}lim")() == limits]
    shared = getattr(ax, f"get_shared_{name}_axes")().get_siblings(ax)
    own = [getattr(other, f"get_{name}label")() for other in [ax, *shared, *alike]]
    return next(filter(None, [*own, getattr(ax.figure, f"get_sup{name}label")()]), "")


def unit_in(label: str) -> str:
    """The unit that a label gives, if it is one of the usual ones; "-" for a pure number.

    >>> unit_in(r"$T$ / $^\\circ$C"), unit_in("h [W/(m² K)]"), unit_in("x/L"), unit_in("θ/θb (–)")
    ('°C', 'W/m²K', '', '-')
    """
    text = unicodedata.normalize("NFKC", label.replace("º", "°")).replace("\\circ", "°")
    text = re.sub(r"\\(?:mathrm|text|rm|cdot|[,; ])|[${}^]", "", text).replace("\\degree", "°")
    endings = (r"[(\[](.*)[)\]]", r".*[(\[](.*)[)\]]", r"(?:/|,| in ) *([^,]+)$")
    for found in filter(None, (re.search(ending, text) for ending in endings)):
        for unit, spellings in _SPELLINGS.items():
            if re.fullmatch(spellings, re.sub(r"[\s()·*.]", "", found[1]).replace("−", "-")):
                return unit
    return ""


def units_like(unit: str) -> dict[str, tuple[float, float]]:
    """Each unit of the same kind, with the factor and the offset that convert ``unit`` to it."""
    for factors in _FACTORS:
        if unit in factors:
            offsets = {"K": 273.15, "°F": 32.0} if unit == "°C" else {}
            return {to: (f / factors[unit], offsets.get(to, 0.0)) for to, f in factors.items()}
    return {}


def quantities_in(label: str) -> set[str]:
    """The usual quantities that a label names in English."""
    return {name for name, words in _QUANTITIES.items() if re.search(words, label)}


def faults(labelled: list[tuple[str, str]]) -> list[str]:
    found = []
    for name, label in labelled:
        if not label.strip():
            found.append(f"the {name} axis has no label")
        elif not (_UNIT.search(label) or _DIMENSIONLESS.search(label)):
            found.append(
                f'the axis "{label}" has no unit; add it in brackets, or (-) if it has none'
            )
    return found
