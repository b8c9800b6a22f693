"""Lab 7's tables."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from labkit.analysis.step_response import StepFit
from labkit.errors import DataError, DataWarning
from labkit.labs.lumped_transient.studies import (
    FOOT_PER_MINUTE,
    Block,
    Record,
    datasheet_row,
    six_points,
)
from labkit.physics.air import air_properties
from labkit.physics.convection import laminar_plate
from labkit.stats.results import Table, plus_minus, significant
from labkit.stats.uncertainty import Budget

_PARAMETERS = {"gain": "Gain (K)", "tau": "τ (s)", "delay": "Delay (s)"}
_LISTED_AT = "The datasheet has this R at (ft/min)"


def fits(records: Sequence[Record], found: Sequence[StepFit]) -> Table:
    """Each record's three parameters, and its typical residual."""
    rows = [
        {"Run": record.name, **_estimates(fit, *_PARAMETERS), "Residual (K)": fit.rms}
        for record, fit in zip(records, found, strict=True)
    ]
    note = "Each ± is a standard uncertainty. The residual is a root mean square."
    return Table(rows, "Least-squares fits", notes=[note], digits=2)


def models(cases: Mapping[str, StepFit], title: str) -> Table:
    """Several fits to one run, with how far each one's uncertainties were widened."""
    rows = [
        {"Fit": name, **_estimates(fit, "tau"), "Delay (s)": fit.delay}
        | {"Residual (K)": fit.rms, "Widened by": fit.widening}
        for name, fit in cases.items()
    ]
    return Table(rows, title, digits=2)


def ratios(cases: Mapping[str, StepFit], title: str) -> Table:
    """The gain, τ and their ratio, which is all that a short record knows."""
    rows = [
        {"Record": name, **_estimates(fit, "gain", "tau"), "Gain / τ (K/s)": fit.gain / fit.tau}
        for name, fit in cases.items()
    ]
    return Table(rows, title, digits=2)


def methods(records: Sequence[Record], found: Sequence[StepFit], *, T_ambient: float) -> Table:
    """Least squares beside the six points, or the reason why a record has none."""
    rows, notes = [], []
    for record, fit in zip(records, found, strict=True):
        estimates: dict[str, Any] = {"least squares": fit}
        notes += [f"{record.name}: {note}" for note in fit.notes]
        try:
            estimates["six points"] = six_points(record.t, record.T, record.u, T_ambient=T_ambient)
        except DataError as reason:
            notes.append(f"{record.name}: {reason}")
        for method, each in estimates.items():
            values = {label: getattr(each, name) for name, label in _PARAMETERS.items()}
            rows.append({"Run": record.name, "Method": method} | values)
    return Table(rows, "Two methods", notes=notes, digits={"Delay (s)": 2})


def results(
    records: Sequence[Record],
    blocks: Sequence[Block],
    found: Sequence[StepFit],
    h_budget: Callable[[Block, StepFit], Budget],
) -> Table:
    """Each run's h, with the Biot number and the heater power that the fit implies."""
    rows, notes = [], []
    for record, block, fit in zip(records, blocks, found, strict=True):
        h = h_budget(block, fit)
        if block.sink:
            notes.append(
                f"{record.name}: h takes the pins to be as hot as the block. Allowing for their "
                f"efficiency raises it to {significant(block.with_cooler_pins(h.value), 2)}."
            )
        # On half the size: the published Bi, on the whole of it, is twice as strict as it need be.
        if block.biot(h.value) > 0.2:
            warnings.warn(
                f"{record.name} is too thick to be lumped, so this h is too low. "
                "Fit its cooling with lk.fit_transient.",
                DataWarning,
                stacklevel=2,
            )
        rows.append(
            {"Run": record.name, "C (J/K)": block.capacity, "A (cm²)": 1e4 * block.area}
            | _estimates(fit, "tau")
            | {"h (W/m²K)": plus_minus(h.value, h.uncertainty), "Bi": block.biot(h.value)}
            | {"Q (W)": fit.gain * block.capacity / fit.tau}
        )
    return Table(rows, "From τ to h", notes=notes, digits=3)


def published(tau: Mapping[str, Sequence[float]], h: Mapping[str, Sequence[float]]) -> Table:
    """τ and h by method, bare and with the sink."""
    headings = ["Method", "τ, bare (s)", "τ, sink (s)", "h, bare", "h, sink"]
    rows = [dict(zip(headings, [name, *tau[name], *h[name]], strict=True)) for name in tau]
    return Table(rows, "The report's time constants, and the h (W/m²K) that they give")


def resistances(block: Block, h: Mapping[str, float], *, air_speeds: tuple[float, float]) -> Table:
    """The sink's resistance for each h, beside the two measured ``air_speeds`` (m/s)."""
    rows = [{"h from": name} | _against_datasheet(block, each) for name, each in h.items()]
    slow, fast = np.divide(air_speeds, FOOT_PER_MINUTE)
    speeds, listed = datasheet_row()
    note = (
        f"Measured: {slow:.0f} and {fast:.0f} ft/min, with a mean of {(slow + fast) / 2:.0f}. "
        f"At {speeds[-1]} ft/min the datasheet gives {listed[-1]} K/W."
    )
    return Table(rows, "The sink's resistance", notes=[note], digits={_LISTED_AT: 3})


def against_theory(
    records: Sequence[Record],
    blocks: Sequence[Block],
    found: Sequence[StepFit],
    *,
    T_ambient: float,
    air_speed: float,
) -> Table:
    """Each run's h beside the laminar plate's at its film temperature, and any sink's rating."""
    rows = []
    for record, block, fit in zip(records, blocks, found, strict=True):
        h, air = block.h(fit.tau), air_properties((fit.fitted.mean() + T_ambient) / 2)
        nusselt = laminar_plate(air_speed * block.side / air.kinematic_viscosity, air.prandtl)
        row = {"Run": record.name, "h": h, "Plate's h": nusselt * air.conductivity / block.side}
        rows.append(row | (_against_datasheet(block, h) if block.sink else {}))
    dash = "A dash means that there is no sink, or that R lies outside the datasheet."
    notes = [dash] if any(block.sink for block in blocks) else []
    return Table(rows, "Against theory and the datasheet (h in W/m²K)", notes=notes, digits=3)


def _against_datasheet(block: Block, h: float) -> dict[str, Any]:
    R, (speeds, listed) = block.sink_resistance(h), datasheet_row()
    speed = np.interp(R, listed[::-1], speeds[::-1], left=np.nan, right=np.nan)
    return {"η": block.pin_efficiency(h), "R (K/W)": R, _LISTED_AT: speed}


def _estimates(fit: StepFit, *names: str) -> dict[str, Any]:
    return {
        _PARAMETERS[name]: plus_minus(getattr(fit, name), fit.uncertainty[name]) for name in names
    }
