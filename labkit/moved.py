"""Import paths and names that were released and have since changed. Only users' code needs them."""

import functools
import importlib
import importlib.util
import operator
import re
from collections.abc import Callable
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

# Each old module, and the modules that now hold its names; "old=new" is a name that has changed,
# in which * stands for any text. Where two modules have the same name, the earlier wins.
MOVED = {
    "analysis.convection": "analysis.steady_runs analysis.calibration labs.sinks.studies",
    "analysis.flow_studies": "labs.flow_simulation.studies",
    "analysis.heat_sink": "analysis.fin_inverse",
    "analysis.lumped_transient": "labs.lumped_transient.studies",
    "analysis.pin_fin": "analysis.fin_fit labs.pin_fin.studies",
    "analysis.run_choice": "labs.natural_convection.studies labs.mixed_convection.studies",
    "analysis.run_screening": "analysis.run_table",
    "analysis.sink_run": "labs.heat_sink.studies",
    "analysis.sink_studies": "labs.sinks.studies",
    "course.checks": "",
    "course.checks.flow_simulation": "labs.flow_simulation.checks",
    "course.checks.heat_sink": "labs.heat_sink.checks",
    "course.checks.lumped_transient": "labs.lumped_transient.checks",
    "course.checks.measurements": "labs.measurements.checks",
    "course.checks.mixed_convection": "labs.mixed_convection.checks",
    "course.checks.natural_convection": "labs.natural_convection.checks",
    "course.checks.neural_network": "labs.neural_network.checks",
    "course.checks.pin_fin": "labs.pin_fin.checks",
    "course.checks.response_surface": "labs.response_surface.checks",
    "course.grading.files": "course.files",
    "course.export.registers": """course.export.rosters course.export.worksheet
        course.export.gradebooks Register=Roster Gradebook=Canvas""",
    "course.marking.desk": "course.marking.session Desk=Session",
    "course.marking.inert": "course.report.inert",
    "course.report.exhibits": "course.report.floats Exhibit=Float",
    "course.self_check": "teaching.self_check",
    "display": "teaching.style",
    "display.button": "course.button",
    "display.explorer": "teaching.explorer",
    "display.flow_fields": "labs.flow_simulation.figures",
    "display.flow_simulation": "labs.flow_simulation.figures",
    "display.flow_tables": "labs.flow_simulation.tables",
    "display.heat_sink": """labs.heat_sink.figures labs.heat_sink.tables size_table=sizes
        theory_table=theory reading_table=readings storage_table=stored_heat
        truth_table=against_truth""",
    "display.lumped_tables": "labs.lumped_transient.tables",
    "display.lumped_transient": "labs.lumped_transient.figures",
    "display.measurements": """labs.measurements.figures labs.measurements.tables
        interval_table=intervals""",
    "display.mixed_convection": "labs.mixed_convection.figures labs.mixed_convection.tables",
    "display.natural_convection": "labs.natural_convection.figures",
    "display.natural_convection_tables": "labs.natural_convection.tables",
    "display.neural_network": "labs.neural_network.figures",
    "display.neural_network_tables": "labs.neural_network.tables",
    "display.picture": "teaching.picture",
    "display.pin_fin": """labs.pin_fin.figures labs.pin_fin.tables rod_table=specimens
        drop_table=drops fit_table=least_squares sensitivity_table=sensitivities
        published_table=against_published own_table=own_rod result_table=results""",
    "display.progress": "teaching.progress",
    "display.response_surface": "labs.response_surface.figures",
    "display.response_surface_tables": "labs.response_surface.tables",
    "display.sink_runs": "labs.sinks.figures labs.sinks.tables teaching.picture",
    "display.style": "teaching.style",
    "display.uncertainty": "teaching.budgets",
    "rigs": "",
    "rigs.convection": "labs.sinks.rig labs.mixed_convection.rig",
    "rigs.flow_simulation": "labs.flow_simulation.rig",
    "rigs.heat_sink": "labs.heat_sink.rig",
    "rigs.lumped_transient": "labs.lumped_transient.rig",
    "rigs.measurements": "labs.measurements.rig labs.measurements.studies",
    "rigs.pin_fin": "labs.pin_fin.rig",
    "rigs.response_surface": "labs.response_surface.rig",
    "rigs.seeding": "teaching.seeding",
    "stats.early_stopping": "labs.neural_network.studies",
    "tables.screening": "tables.faults",
    "teaching.steps": "released.steps",
    "labs.write_up_steps": "released.write_up_steps",
    "labs.pin_fin.write_up": "released.pin_fin",
    "labs.heat_sink.write_up": "released.heat_sink",
    "labs.mixed_convection.write_up": "released.convection",
    "labs.neural_network.write_up": "released.regression",
    "labs.lumped_transient.write_up": "released.transient",
    "labs.flow_simulation.write_up": "released.flow",
}
# These labs were folders. Each had the same parts, and offered two of them by a second name.
_LABS = [
    "measurements",
    "pin_fin",
    "heat_sink",
    "natural_convection",
    "mixed_convection",
    "response_surface",
    "neural_network",
    "lumped_transient",
    "flow_simulation",
]
_PARTS = {
    "rig": "",
    "studies": "",
    "tables": "*=*_table",
    "checks": "*=check_*",
    "figures": "*=draw_*",
}
_SECOND_NAMES = {"check": "checks", "draw": "figures"}
MOVED |= {
    f"labs.{lab}.{part}": f"labs.{lab} {renamed}"
    for lab in _LABS
    for part, renamed in _PARTS.items()
}

# Each module that is still there, and the old name of a class in it with its new one.
RENAMED_CLASSES = {
    "course.grading.records": ("Record", "GradeRecord"),
    "course.grading.sheets": ("Entry", "SheetRow"),
    "course.grading.work": ("Step", "Snippet"),
    "course.report.markup": ("Block", "Passage"),
    "course.report.tabular": ("Grid", "Tabular"),
    "physics.air": ("Air", "Fluid"),
    "physics.flow.three_d.box": ("Fluid", "Medium"),
    "physics.flow.three_d.equations": ("Equations", "BoxEquations"),
}

# Each function or class, and the old names of its arguments or attributes with their new ones.
_CHECK_NAMES = {"truth": "reference", "slips": "mistakes"}
RENAMED = {
    "Calibration": {"leak": "loss_coefficient"},
    "Network": {"units": "hidden_units"},
    "Optimum": {"bolder_limits": "suggested_limits"},
    "Plateau": {"driven": "heated"},
    "ResponseSurface": {"doubt": "leverage_at"},
    "StepFit": {"widening": "inflation_factor"},
    "expect": _CHECK_NAMES,
    "expect_fairly": _CHECK_NAMES,
    "expect_function": _CHECK_NAMES,
    "fit_network": {"units": "hidden_units", "committee": "ensemble"},
    "folds": {"together": "groups"},
    "optimize": {"together": "groups"},
}
_Named = TypeVar("_Named", bound=Callable[..., Any])


def keeps_old_names(thing: _Named) -> _Named:
    """Decorates a function or a class, so that it also answers to its names in ``RENAMED``."""
    renamed = RENAMED[thing.__name__]

    def translating(function: Any) -> Any:
        @functools.wraps(function)
        def translated(*arguments: Any, **options: Any) -> Any:
            for old in renamed.keys() & options.keys():
                options[renamed[old]] = options.pop(old)
            return function(*arguments, **options)

        return translated

    if not isinstance(thing, type):
        return translating(thing)
    thing.__init__ = translating(thing.__init__)  # type: ignore[misc]
    for old, new in renamed.items():
        alias = property(operator.attrgetter(new), doc=f"The old name of {new}.")
        setattr(thing, old, method if callable(method := getattr(thing, new, None)) else alias)
    return thing


class OldPaths:
    """Finds and loads the modules in ``MOVED``, for Python's import system."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, inner = name.partition(".")
        if package != "labkit":
            return None
        if inner in MOVED:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        is_lab = inner.startswith("labs.") and inner.removeprefix("labs.") in _LABS
        # By its file, since a bundle that is unpacked over an old one leaves a lab's folder too.
        path = Path(__file__).parent / f"{inner.replace('.', '/')}.py"
        if (is_lab or inner in RENAMED_CLASSES) and path.is_file():
            loader = (_LabLoader if is_lab else _AliasLoader)(name, str(path))
            return importlib.util.spec_from_file_location(name, path, loader=loader)
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        words = MOVED[module.__name__.removeprefix("labkit.")].split()
        for word in reversed([word for word in words if "=" not in word]):
            home = importlib.import_module(f"labkit.{word}")
            vars(module).update({n: v for n, v in vars(home).items() if not n.startswith("__")})
        for old, new in (word.split("=") for word in words if "=" in word):
            for name, value in list(vars(module).items()):
                if found := re.fullmatch(new.replace("*", "(.+)"), name):
                    setattr(module, old.replace("*", "".join(found.groups())), value)


class _AliasLoader(SourceFileLoader):
    """Loads a module of ``RENAMED_CLASSES``, and adds the old name."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        old, new = RENAMED_CLASSES[module.__name__.removeprefix("labkit.")]
        setattr(module, old, getattr(module, new))


class _LabLoader(SourceFileLoader):
    """Loads a lab's module, and lets it answer for the parts that its folder had."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)

        def old_part(name: str) -> object:
            if name == "__all__":
                own = [each for each in vars(module) if not each.startswith("_")]
                return [*own, *_SECOND_NAMES, "rig", "studies", "tables"]
            path = f"{module.__name__}.{_SECOND_NAMES.get(name, name)}"
            if path.removeprefix("labkit.") not in MOVED:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return importlib.import_module(path)

        vars(module).update(__getattr__=old_part, __path__=[])
