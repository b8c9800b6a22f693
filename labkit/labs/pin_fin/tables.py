"""Lab 1's tables."""

from collections.abc import Mapping

from labkit.analysis.fin_fit import FinFit
from labkit.labs.pin_fin.studies import Rod
from labkit.physics.fins import Fin
from labkit.stats.results import Table, plus_minus
from labkit.tables.bundled import load


def specimens() -> Table:
    """The four rods, in the units in which they were published."""
    headings = {
        "alloy": "Alloy",
        "section": "Section",
        "size_cm": "Side or diameter (cm)",
        "length_cm": "L (cm)",
        "conductivity_W_mK": "k (W/mK)",
        "ambient_C": "Room (°C)",
    }
    specimens = load("pin_fin_specimens")[list(headings)].rename(columns=headings)
    return Table(specimens, "The four rods", digits={"Side or diameter (cm)": 3, "L (cm)": 3})


def drops(rods: Mapping[str, Rod]) -> Table:
    """How far the temperature falls along each rod."""
    ends = {rod.name: rod.T[[0, -1]] for rod in rods.values()}
    rows = [
        {"Rod": name, "Base (°C)": base, "Last (°C)": last, "Drop (K)": base - last}
        for name, (base, last) in ends.items()
    ]
    return Table(rows, "From the base to the last thermocouple", digits={"Drop (K)": 3})


def least_squares(rods: Mapping[str, Rod], fits: Mapping[str, FinFit]) -> Table:
    """Each rod's h, with its classical standard error."""
    rows = [
        {
            "Rod": rods[key].name,
            "h (W/m²K)": fit.h,
            "Standard error": fit.stderr["h"],
            "q (W)": fit.heat_rate,
            "Largest residual (K)": max(fit.residuals, key=abs),
        }
        for key, fit in fits.items()
    ]
    digits = {"Standard error": 2, "Largest residual (K)": 2}
    return Table(rows, "Least-squares fits", digits=digits)


def sensitivities(rod: Rod, fit: FinFit) -> Table:
    """One rod's markers in ``sensitivity``."""
    fall = rod.model(fit.x, fit.h) - rod.model(fit.x, 1.1 * fit.h)
    rows = [{"x (cm)": 100 * x, "Fall (K)": each} for x, each in zip(fit.x, fall, strict=True)]
    title = f"{rod.name.capitalize()}, if h were 10 % higher"
    return Table(rows, title, digits={"x (cm)": 3, "Fall (K)": 2})


def against_published(rods: Mapping[str, Rod], fits: Mapping[str, FinFit]) -> Table:
    """Our h, squared error and heat rate beside those of the published h."""
    rows = [
        {
            "Rod": rod.name,
            "Our h": fits[key].h,
            "Their h": rod.published_h,
            "Our S (K²)": fits[key].squared_error,
            "Their S (K²)": rod.squared_error(rod.published_h),
            "Our q (W)": fits[key].heat_rate,
            "Their q (W)": rod.fin.heat_rate(
                h=rod.published_h, T_base=rod.T[0], T_ambient=rod.T_ambient
            ),
        }
        for key, rod in rods.items()
    ]
    return Table(rows, "Same data, same model (h in W/m²K)")


def own_rod(fin: Fin, T_base: float, T_ambient: float, source: str) -> Table:
    """What the student's fit will assume, so that a size left unchanged is seen."""
    sizes = {"Diameter or side (mm)": 1e3 * fin.size, "L (cm)": 100 * fin.length}
    rest = {"k (W/mK)": fin.k, "Base (°C)": T_base, "Room (°C)": T_ambient}
    return Table(sizes | rest, source.capitalize(), digits=3)


def results(
    rods: Mapping[str, Rod],
    fits: Mapping[str, FinFit],
    own: Mapping[str, tuple[Fin, FinFit]] | None = None,
) -> Table:
    """Each rod's h and heat rate with their full uncertainties, and its two ratings.

    ``own`` adds other rods, each under its name.
    """
    named = {rods[key].name: (rods[key].fin, fit) for key, fit in fits.items()}
    named |= own or {}
    rows = [
        {
            "Rod": name,
            "h (W/m²K)": plus_minus(fit.h, fit.uncertainty["h"]),
            "q (W)": plus_minus(fit.heat_rate, fit.uncertainty["heat_rate"]),
            "Efficiency": fit.efficiency,
            "Effectiveness": fin.effectiveness(h=fit.h),
        }
        for name, (fin, fit) in named.items()
    ]
    return Table(rows, "Results", digits=2)
