"""Whether the axes of a student's figure name a quantity and its unit."""

import re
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
    r"|probability|quantile|share)s?\b)"
)


def labels(figure: Any) -> list[tuple[str, str]]:
    """The name and the label of each axis of a Matplotlib figure that shows numbers."""
    found = []
    for ax in figure.axes:
        for name, shared in (("x", ax.get_shared_x_axes()), ("y", ax.get_shared_y_axes())):
            axis = getattr(ax, f"{name}axis")
            ticks = [tick.get_text() for tick in axis.get_ticklabels()]
            numeric = all(re.fullmatch(r"[-−\d.,e]*|\$\\mathdefault.*", tick) for tick in ticks)
            if ax.axison and ax.get_visible() and axis.get_visible() and any(ticks) and numeric:
                # Stacked panels are labelled once, whether or not they formally share the axis.
                limits = getattr(ax, f"get_{name}lim")()
                alike = [a for a in figure.axes if getattr(a, f"get_{name}lim")() == limits]
                own = [
                    getattr(a, f"get_{name}label")() for a in [ax, *shared.get_siblings(ax), *alike]
                ]
                own.append(getattr(figure, f"get_sup{name}label")())
                found.append((name, next(filter(None, own), "")))
    return found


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
