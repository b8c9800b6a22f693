"""Lab 9 and its write-up: which side of an exchanger's wall holds the heat back?"""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.patches import Rectangle

import labkit as lk
from labkit.teaching import (
    Bench,
    Choice,
    Explorer,
    Picture,
    Quantity,
    Readings,
    Rig,
    SelfCheck,
    Slider,
    Step,
    Task,
    also_try,
    arrow,
    call,
    contributions_task,
    data_cell,
    expect_fairly,
    expect_figure,
    generator,
    panels,
    sketch,
)

INPUTS = ["Thermometers", "Flowmeters"]
RIG_COLUMNS: dict[str, Any] = {
    "arrangement": "Mode",
    "hot_flow": "Hot flow",
    "cold_flow": "Cold flow",
    "hot_in": "T1",
    "hot_out": "T2",
    "cold_in": "T3",
    "cold_out": "T4",
}


class Wilson(NamedTuple):
    """1/UA = wall + hot · V_hot^−0.8 + cold · V_cold^−0.8, in K/W with the flows in L/h."""

    wall: float
    hot: float
    cold: float

    def UA(self, hot_flow: Any, cold_flow: Any) -> Any:
        return 1 / (self.wall + self.hot * hot_flow**-0.8 + self.cold * cold_flow**-0.8)


# The simulated rig ------------------------------------------------------------------------------


def simulate(student_id: str) -> pd.DataFrame:
    """Eight runs of this student's small double pipe, the last two in parallel flow."""
    random = generator(student_id, "exchanger")
    truth = Wilson(random.uniform(1e-3, 2e-3), random.uniform(0.08, 0.2), random.uniform(0.2, 0.45))
    hot, cold = np.array([[1, 2, 4, 4, 4, 1, 4, 2], [4, 4, 4, 2, 1, 1, 4, 2]], dtype=float)
    hot_in, cold_in = random.normal(60, 0.4, 8), random.normal(random.uniform(12, 18), 0.2, 8)
    hot_out, cold_out, modes = hot_in, cold_in, ["counterflow"] * 6 + ["parallel"] * 2
    for _ in range(3):  # The water's properties follow the outlets.
        waters = [lk.water_properties(T / 2) for T in (hot_in + hot_out, cold_in + cold_out)]
        rates = [
            V / 6e4 * w.density * w.specific_heat for V, w in zip((hot, cold), waters, strict=True)
        ]
        least, most = np.sort(rates, axis=0)
        cases = zip(truth.UA(60 * hot, 60 * cold) / least, least / most, modes, strict=True)
        q = least * (hot_in - cold_in) * [lk.exchanger_effectiveness(*case) for case in cases]
        hot_out, cold_out = hot_in - q / rates[0], cold_in + q / rates[1]
    table = pd.DataFrame({"Mode": modes})
    for name, flow in {"Hot": hot, "Cold": cold}.items():
        table[f"{name} flow (L/min)"] = (flow * random.normal(1, 0.005, 8)).round(2)
    for number, T in enumerate((hot_in, hot_out, cold_in, cold_out), 1):
        table[f"T{number} (°C)"] = random.normal(T, 0.07).round(1)
    return table


def _rig(student_id: str) -> Rig:
    """For half of the IDs, one reading of the cold flowmeter is a fifth too high."""
    table, random = simulate(student_id), generator(student_id, "exchanger fault")
    if random.uniform() > 0.5:
        row = random.randint(1, 6)
        table.loc[row, "Cold flow (L/min)"] = round(1.2 * table["Cold flow (L/min)"][row], 2)
    return Rig(table, RIG_COLUMNS)


# The lesson's calculations ----------------------------------------------------------------------


def measured_trials() -> pd.DataFrame:
    """The published trials, each as the mean of its three readings."""
    return lk.load("double_pipe_exchanger").groupby("trial").mean()


def fit_wilson(hot_flow: Any, cold_flow: Any, UA: Any) -> Wilson:
    """By least squares on 1/UA, with the flows in L/h."""
    columns = np.column_stack(
        [np.ones(len(UA)), np.power(hot_flow, -0.8), np.power(cold_flow, -0.8)]
    )
    if len(UA) < 4 or np.linalg.cond(columns / columns.max(axis=0)) > 60:
        raise lk.DataError(
            "Wilson's plot needs four or more runs, in which each flow is changed by itself."
        )
    return Wilson(*np.linalg.lstsq(columns, 1 / np.asarray(UA), rcond=None)[0])


def without_last_run(runs: pd.DataFrame) -> float:
    """The UA that Wilson's plot of all the other runs predicts for the last."""
    if runs.UA_W_K.isna().any():
        raise lk.DataError("A run has no UA. Read its flag, and leave it out with MY_ROWS.")
    others, last = runs.iloc[:-1], runs.iloc[-1]
    return fit_wilson(others.hot_L_h, others.cold_L_h, others.UA_W_K).UA(
        last.hot_L_h, last.cold_L_h
    )


def runs_table(runs: pd.DataFrame, title: str) -> lk.Table:
    """From ``lk.reduce_exchanger``."""
    columns = {
        "Run": range(1, len(runs) + 1),
        "Hot (L/h)": runs.hot_L_h.values,
        "Cold (L/h)": runs.cold_L_h.values,
    }
    columns["Imbalance (%)"] = lk.plus_minus(100 * runs.imbalance, 100 * runs.u_imbalance)
    columns["LMTD (K)"] = runs.lmtd_K.values
    columns["UA (W/K)"] = lk.plus_minus(runs.UA_W_K, runs.u_UA_W_K)
    columns |= {"ε": runs.effectiveness.values, "NTU": runs.ntu.values}
    return lk.Table(
        pd.DataFrame(columns), title, notes=["± is one standard uncertainty."], digits=3
    )


# The lesson's checks ----------------------------------------------------------------------------


@SelfCheck
@also_try((798.0, 15.5, 30.8))
def check_heat_rate(function: Any, flow: float, T_in: float, T_out: float) -> None:
    water = lk.water_properties((T_in + T_out) / 2)
    q = flow / 3.6e6 * water.density * water.specific_heat * (T_out - T_in)
    mistakes = {
        "A litre is a thousandth of a cubic metre.": 1000 * abs(q),
        "The flow is in litres an hour, and a watt is a joule a second.": 3600 * abs(q),
        "Turn the volume into a mass, with the density.": abs(q) / water.density,
    }
    if q < 0:
        mistakes["Return the size of the heat rate, whichever way the heat goes."] = q
    expect_fairly(call(function, flow, T_in, T_out), abs(q), mistakes)


@SelfCheck
@also_try((5.0, 30.0))
def check_log_mean(function: Any, first: float, second: float) -> None:
    mean = (first - second) / np.log(first / second)
    mistakes = {
        "Use the natural logarithm, np.log.": mean * np.log(10),
        "That is the ordinary mean, which is too large.": (first + second) / 2,
        "Take the two ends in the same order above the line and below it.": -mean,
    }
    expect_fairly(call(function, first, second), mean, mistakes)


@SelfCheck
@also_try((3.0, 0.8))
def check_effectiveness(function: Any, ntu: float, ratio: float) -> None:
    mistakes = {
        "That is for parallel flow.": lk.exchanger_effectiveness(ntu, ratio, "parallel"),
        "The capacity ratio belongs in the denominator too.": 1 - np.exp(-ntu * (1 - ratio)),
    }
    expect_fairly(call(function, ntu, ratio), lk.exchanger_effectiveness(ntu, ratio), mistakes)


@SelfCheck
@also_try((Wilson(1e-4, 0.3, 0.1), 200.0, 700.0))
def check_cold_share(function: Any, wilson: Wilson, hot_flow: float, cold_flow: float) -> None:
    hot, cold = wilson.hot * hot_flow**-0.8, wilson.cold * cold_flow**-0.8
    share = cold / (wilson.wall + hot + cold)
    mistakes = {
        "That is the hot side's share.": share * hot / cold,
        "The wall is part of the whole resistance too.": cold / (hot + cold),
        "Return a fraction, and not a percentage.": 100 * share,
    }
    expect_fairly(call(function, wilson, hot_flow, cold_flow), share, mistakes)


@SelfCheck
def check_predicted_heat(answer: Any, UA: float, run: pd.Series) -> str:
    least, most = sorted([run.hot_W_K, run.cold_W_K])
    span = run.inlet_difference_K
    q = lk.exchanger_effectiveness(UA / least, least / most, run.flow_arrangement) * least * span
    mistakes = {
        "The streams differ by less than the inlets do, so q is less than UA times that.": UA
        * span,
        "That is the most that the inlets allow. Multiply by the effectiveness.": least * span,
    }
    expect_fairly(answer, q, mistakes, hint="Did you give it this run's arrangement?")
    return "Compare it with that run's two measured heat rates."


# The lesson's figures ---------------------------------------------------------------------------


def draw_apparatus() -> Picture:
    ax = sketch(None, (-42, 162), (-34, 34))
    ax.add_patch(Rectangle((0, -13), 120, 26, facecolor="#CDE6F5", edgecolor="k"))
    ax.add_patch(Rectangle((-10, -5), 140, 10, facecolor="#F7D3B8", edgecolor="k"))
    arrow(ax, (-28, 0), (-10, 0), "Hot in,\n$T_1$", "C1")
    arrow(ax, (130, 0), (140, 0), color="C1")
    ax.text(151, 0, "Hot out,\n$T_2$", color="C1", ha="center", va="center")
    arrow(ax, (112, 29), (112, 13), "Cold in, $T_3$", "C0")
    arrow(ax, (8, -13), (8, -24), color="C0")
    ax.text(8, -29, "Cold out, $T_4$", color="C0", ha="center", va="center")
    for y, start, end, colour in [(0, 45, 75, "C1"), (9, 75, 45, "C0"), (-9, 75, 45, "C0")]:
        arrow(ax, (start, y), (end, y), color=colour)
    arrow(ax, (25, 25), (25, 5), "Wall")
    return Picture(
        ax, "A double pipe in counterflow: hot water in the inner tube, and cold water around it."
    )


def draw_explorer(run: pd.Series) -> Explorer:
    """The two streams' temperatures along the pipe, for one reduced trial."""
    figure, ax = panels(size=(7.0, 3.2))
    along, span = np.linspace(0, 1, 60), run.inlet_difference_K
    (hot,) = ax.plot(along, 0 * along, color="C1", label="hot stream")
    (cold,) = ax.plot(along, 0 * along, "--", color="C0", label="cold stream")
    (ends,) = ax.plot([], [], "ko", label="outlets, measured in counterflow", clip_on=False)
    ax.set(xlabel="Fraction of the length (-)", ylabel="Temperature (°C)", xlim=(0, 1))
    ax.set_ylim(run.cold_in_C - 3, run.hot_in_C + 12)
    ax.legend(ncols=3, loc="upper center")
    least, most = sorted([run.hot_W_K, run.cold_W_K])

    def update(UA: float, arrangement: str) -> str:
        q = lk.exchanger_effectiveness(UA / least, least / most, arrangement) * least * span
        way = 1 if arrangement == "parallel" else -1
        decay = UA * (1 / run.hot_W_K + way / run.cold_W_K)
        passed = q * np.expm1(-decay * along) / np.expm1(-decay)
        hot.set_ydata(run.hot_in_C - passed / run.hot_W_K)
        cold.set_ydata(run.cold_in_C + (passed if way > 0 else q - passed) / run.cold_W_K)
        ends.set_data([1, way > 0], [run.hot_out_C, run.cold_out_C])
        return f"It passes {q / 1000:.1f} kW, and ε is {q / (least * span):.2f}."

    controls: dict[str, Any] = {
        "UA": Slider("UA (W/K)", 50, 2500, 200, 10),
        "arrangement": Choice("Arrangement", ["counterflow", "parallel"], "counterflow"),
    }
    return Explorer(
        figure,
        update,
        controls,
        "The temperatures of both streams along the pipe.",
        moving=[hot, cold, ends],
    )


def draw_effectiveness(runs: pd.DataFrame) -> Picture:
    _, ax = panels(size=(7.0, 3.4))
    ntu = np.linspace(0, 2.5, 60)
    for ratio, dashes in {0.25: "-", 0.5: "--", 1: ":"}.items():
        ax.plot(
            ntu,
            lk.exchanger_effectiveness(ntu, ratio),
            dashes,
            color="0.4",
            label=f"$C_r$ = {ratio}",
        )
    theory = lk.exchanger_effectiveness(runs.ntu, runs.capacity_ratio)
    ax.plot(runs.ntu, runs.effectiveness, "o", fillstyle="none", markersize=8, label="trials")
    ax.plot(runs.ntu, theory, ".", color="C1", label="theory, at each trial's $C_r$")
    ax.set(xlabel="NTU (-)", ylabel="Effectiveness ε (-)", xlim=(0, 2.5), ylim=(0, 1))
    ax.legend(loc="lower right")
    return Picture(
        ax, "The trials and the theory's value for each, among the curves for counterflow."
    )


# The write-up -----------------------------------------------------------------------------------


class ExchangerRun(NamedTuple):
    """One steady run, in kg/s and °C. ``u_flow`` is a fraction."""

    hot_flow: float
    cold_flow: float
    hot_in: float
    hot_out: float
    cold_in: float
    cold_out: float
    arrangement: str
    u_T: float
    u_flow: float
    area: float = np.nan

    @property
    def correction(self) -> float:
        """The factor F on the log mean: 1 for counterflow and parallel flow."""
        if self.arrangement in ("counterflow", "parallel"):
            return 1.0
        return _reduced(self).correction_factor


def _reduced(run: ExchangerRun) -> pd.Series:
    table = pd.DataFrame([run[:6]], columns=ExchangerRun._fields[:6])
    # The data cell has noted them.
    with warnings.catch_warnings(action="ignore", category=lk.DataWarning):
        options: dict[str, Any] = {
            "flow_unit": "kg/s",
            "u_temperature": run.u_T,
            "u_flow": run.u_flow,
        }
        return lk.reduce_exchanger(table, run.arrangement, **options).iloc[0]


@data_cell(_rig)
def read_bench(
    readings: Readings,
    *,
    arrangement: str,
    hot_flow: Any,
    cold_flow: Any,
    hot_in: str,
    hot_out: str,
    cold_in: str,
    cold_out: str,
    flow_unit: str | None = None,
    area: float | None = None,
    u_T: float = 0.2,
    u_flow: float = 0.02,
) -> list[ExchangerRun]:
    """The runs of a water-to-water exchanger, from a row for each.

    Parameters
    ----------
    arrangement : str
        "counterflow", "parallel", "shell" or "crossflow"; or a column that names each row's.
    hot_flow, cold_flow : str or float
        The flows' columns, with their units in their headings; or one number.
    hot_in, hot_out, cold_in, cold_out : str
        The temperatures' columns.
    flow_unit : str, optional
        For a flow whose heading has none, as in "L/min".
    area : float, optional
        The wall's, in m², to find U.
    u_T, u_flow : float
        The standard uncertainty of each thermometer in K, and of each flowmeter as a fraction.
    """
    ends: dict[str, Any] = {
        "hot_in": hot_in,
        "hot_out": hot_out,
        "cold_in": cold_in,
        "cold_out": cold_out,
    }
    if len(readings.table) > 100:
        raise lk.DataError(
            f"There are {len(readings.table)} rows, which looks like a log. Each row is taken as a "
            "steady run, so average each run's readings, or choose a row from each with rows=."
        )
    T = readings.temperatures(ends.values())
    given: dict[str, Any] = {"hot_flow": hot_flow, "cold_flow": cold_flow, "flow_unit": flow_unit}
    given |= {"area": area, "u_temperature": u_T, "u_flow": u_flow}
    runs = lk.reduce_exchanger(readings.table, arrangement, **ends, **given)
    readings.used.update(
        name
        for name in readings.table
        for flow in (hot_flow, cold_flow)
        if str(name).casefold().startswith(str(flow).casefold())
    )
    for row in np.flatnonzero(runs.UA_W_K.isna()):
        raise lk.DataError(
            f"Row {readings.rows[row]} gives no UA, because {runs.flag.iloc[row].rstrip('?')}. "
            "Correct it, or leave it out with rows=."
        )
    rows = np.column_stack([runs.hot_kg_s, runs.cold_kg_s, T])
    rest = u_T, u_flow, area or np.nan
    return [
        ExchangerRun._make([*row, kind, *rest])
        for row, kind in zip(rows, runs.flow_arrangement, strict=True)
    ]


def _cases(bench: Bench[ExchangerRun]) -> list[tuple[ExchangerRun]]:
    """A few of the student's runs, and two more of the same arrangement."""
    other = bench.runs[0]._replace(
        hot_flow=0.05, cold_flow=0.1, hot_in=70.0, hot_out=46.0, cold_in=10.0, cold_out=21.0
    )
    equal_ends = other._replace(cold_flow=0.05, hot_out=50.0, cold_out=30.0)
    return [(run,) for run in (*bench.runs[:: 1 + len(bench.runs) // 4], other, equal_ends)]


def _results(*names: str) -> Any:
    return lambda run: tuple(_reduced(run)[list(names)])


@Step
def check_balance(bench: Bench[ExchangerRun]) -> Task:
    heats = _results("hot_W", "cold_W")
    mistakes = {
        "Take each change the way round that makes it positive.": lambda run: np.multiply(
            heats(run), [-1, 1]
        ),
        "Give the heat rates in watts.": lambda run: np.divide(heats(run), 1000),
    }
    return Task(heats, _cases(bench), "Each is ṁ c ΔT, with the hot stream's first.", mistakes)


@Step
def check_conductance(bench: Bench[ExchangerRun]) -> Task:
    results = _results("lmtd_K", "UA_W_K")
    mistakes = {
        "Use the natural logarithm, np.log.": lambda run: np.multiply(
            results(run), [np.log(10), 1 / np.log(10)]
        )
    }
    hint = "Pair the temperatures at each end, use the mean heat rate, and allow for equal ends."
    return Task(results, _cases(bench), hint, mistakes)


@Step
def check_rating(bench: Bench[ExchangerRun]) -> Task:
    results = _results("effectiveness", "ntu")
    mistakes = {
        "Divide by the smaller capacity rate, not the larger.": lambda run: np.multiply(
            results(run), _reduced(run).capacity_ratio
        )
    }
    return Task(results, _cases(bench), "Return ε as a fraction, and then NTU.", mistakes)


def _contributions(run: ExchangerRun) -> np.ndarray:
    alone = run._replace(u_flow=0.0), run._replace(u_T=0.0)
    return np.array([_reduced(each).u_UA_W_K for each in alone])


@Step
def check_contributions(bench: Bench[ExchangerRun]) -> Task:
    hint = "Move each of the six readings in turn, and add each group's moves in quadrature."
    return contributions_task(_contributions, _cases(bench), hint)


@Step
def check_wilson(bench: Bench[ExchangerRun]) -> Task:
    trials = measured_trials()
    hot, cold = trials.hot_flow_L_h.to_numpy(), trials.cold_flow_L_h.to_numpy()
    cases = [
        (hot, cold, Wilson(*truth).UA(hot, cold)) for truth in [(2e-4, 0.1, 0.2), (1e-3, 0.5, 0.1)]
    ]
    mistakes = {
        "The resistances add, so fit 1/UA and not UA.": lambda hot, cold, UA: fit_wilson(
            hot, cold, 1 / UA
        )
    }
    return Task(
        fit_wilson, cases, "Return the wall's term, the hot side's and the cold side's.", mistakes
    )


def flows_of(bench: Bench[ExchangerRun]) -> tuple[np.ndarray, np.ndarray]:
    """The hot and the cold flows, in L/h."""
    hot, cold = np.transpose([_results("hot_L_h", "cold_L_h")(run) for run in bench.runs])
    return hot, cold


def u_imbalance(bench: Bench[ExchangerRun]) -> np.ndarray:
    """The standard uncertainty of each run's imbalance, in per cent."""
    return np.array([100 * _reduced(run).u_imbalance for run in bench.runs])


def wilson_table(bench: Bench[ExchangerRun], wilson: Any, UA: np.ndarray) -> lk.Table | None:
    """Each part's share of the resistance, by the student's fit, if the runs can tell."""
    hot, cold = flows_of(bench)
    try:
        if len(set(bench.specimens)) > 1:
            raise lk.DataError("Wilson's plot is for one exchanger at a time, so it was left out.")
        fit_wilson(hot, cold, UA)
    except lk.DataError as error:
        return bench.notes.add(str(error), topic="Wilson")  # type: ignore[func-returns-value]
    fit = Wilson(*wilson(hot, cold, UA))
    unsure = "Wilson's plot gives a negative resistance: its runs cannot separate the three parts."
    bench.notes.add(unsure if min(fit) < 0 else "", topic="Wilson")
    parts = {
        "Wall": fit.wall + 0 * hot,
        "Hot side": fit.hot * hot**-0.8,
        "Cold side": fit.cold * cold**-0.8,
    }
    columns = {f"{name} (%)": 100 * part * fit.UA(hot, cold) for name, part in parts.items()}
    return bench.table(columns | {"UA over the fit's": UA / fit.UA(hot, cold)})


def readings_table(bench: Bench[ExchangerRun]) -> lk.Table:
    runs = pd.DataFrame(bench.runs)
    columns = {"Flow": runs.arrangement}
    columns |= {
        f"{side.title()} (g/s)": (1000 * runs[f"{side}_flow"]).round(1) for side in ("hot", "cold")
    }
    columns |= {
        f"{name.replace('_', ' ').capitalize()} (°C)": runs[name].round(2)
        for name in ExchangerRun._fields[2:6]
    }
    return bench.table(columns, digits=None)


@SelfCheck
def check_balance_figure(figure: Any, bench: Bench[ExchangerRun]) -> None:
    hot, cold = np.transpose([_results("hot_W", "cold_W")(run) for run in bench.runs])
    expect_figure(figure, Quantity("Heat rate (W)", hot), Quantity("Heat rate (W)", cold))


@SelfCheck
def check_conductance_figure(figure: Any, bench: Bench[ExchangerRun]) -> None:
    UA = [_reduced(run).UA_W_K for run in bench.runs]
    expect_figure(
        figure, Quantity("(L/h)", flows_of(bench)[1]), Quantity("(W/K)", UA), error_bars=True
    )
