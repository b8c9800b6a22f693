"""The thesis's three series of runs."""

from labkit.labs.sinks.studies import inclined as inclined
from labkit.labs.sinks.studies import mixed as mixed
from labkit.labs.sinks.studies import vertical as vertical
from labkit.stats.cross_validation import percentage_errors as percentage_errors
