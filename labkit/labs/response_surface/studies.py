"""The thesis's three series of runs, and its surfaces for them."""

from collections.abc import Sequence

from labkit.labs.sinks.studies import RISE, SINK, Study
from labkit.labs.sinks.studies import inclined as inclined
from labkit.labs.sinks.studies import mixed as mixed
from labkit.labs.sinks.studies import vertical as vertical
from labkit.stats.cross_validation import percentage_errors as percentage_errors
from labkit.stats.desirability import Optimum, optimize
from labkit.stats.response_surface import ResponseSurface, fit_response_surface

HEAT = "convection_W"


def published_surfaces(study: Study) -> list[ResponseSurface]:
    """The full quadratic of each response, in the thesis's factors."""
    return [
        fit_response_surface(study.runs, response=name, factors=study.factors)
        for name in study.responses
    ]


def published_optimum(surfaces: Sequence[ResponseSurface]) -> Optimum:
    """The thesis's goals, a low ΔT and a high Q_conv or Nu, with an interval by whole sinks."""
    return optimize(
        minimize=[s for s in surfaces if s.response == RISE],
        maximize=[s for s in surfaces if s.response != RISE],
        together=[name for name in SINK if name in surfaces[0].factors],
    )
