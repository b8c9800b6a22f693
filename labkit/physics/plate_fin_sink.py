"""A designer for plate-fin heat sinks, built from correlations and fitted to nothing."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from labkit.errors import DataError, DataWarning
from labkit.moved import keeps_old_names
from labkit.physics import convection
from labkit.physics.air import Fluid, air_properties
from labkit.physics.lumped import Numbers
from labkit.physics.radiation import radiation_coefficient, three_face_emissivity

Radiation = Literal["open", "channel"]
HOTTEST_WALL_C = 600.0  # aluminium melts at 660 °C
_SPACINGS = np.arange(20, 301) / 10_000


@keeps_old_names
@dataclass(frozen=True)
class Calibration:
    """What a heater delivers to its sink: Q_out = fraction · V I - b · (Tw - Ta).

    Parameters
    ----------
    fraction : float
        The share of the electrical power that the heater passes on.
    loss_coefficient : float
        b, in W/K.
    uncertainty : float
        The relative standard uncertainty of Q_out.

    Notes
    -----
    It holds for the range of powers and rises in which it was measured; see ``fit_calibration``.

    Examples
    --------
    >>> print(f"{THESIS_HEATER.output(50.24, 58.0):.2f} W")
    31.08 W
    """

    fraction: float = 1.0
    loss_coefficient: float = 0.0
    uncertainty: float = 0.0

    def __post_init__(self) -> None:
        if not (
            0 < self.fraction < 1.5
            and abs(self.loss_coefficient) < np.inf
            and 0 <= self.uncertainty < 1
        ):
            raise DataError(
                f"{self} cannot describe a heater. Give the fraction and the uncertainty as "
                "fractions, not percentages, and the loss coefficient in W/K."
            )

    def output(self, power: ArrayLike, delta_T: ArrayLike) -> Numbers:
        """Q_out in W, from the electrical power in W and the wall's rise above the room in K."""
        return np.multiply(self.fraction, power) - np.multiply(self.loss_coefficient, delta_T)


PERFECT_HEATER = Calibration()
# The thesis gives its line no uncertainty; 2 % is our assumption.
THESIS_HEATER = Calibration(0.6460, 0.02374, 0.02)


@dataclass(frozen=True)
class PlateFinSink:
    """Vertical plate fins on an isothermal base that is insulated behind. Sizes are in metres.

    The channels follow Bar-Cohen and Rohsenow, blended with Teertstra, Yovanovich and Culham under
    a fan that blows upwards; every outer face is a lone plate; each fin has the efficiency
    tanh(mH)/mH. The flow is laminar. Those correlations know nothing of a channel's open side, so
    tall, close fins come out too hot. Outside a duct a channel's floor takes the h of its walls,
    which flatters a shallow, choked channel: by a factor of up to 1 + S/2H.

    By default a fan's air may go round the sink. With ``ducted=True`` the stream is all the air
    there is, so a very slow one cools less than still air; a speed of 0 means no fan.

    Parameters
    ----------
    fin_height, fin_spacing : float or array
        A fin's height, and the gap between two, in m.
    fin_count : int or array, optional
        By default, as many as fit on the base. With 0 it is a bare plate.
    length, width : float or array
        The base's sizes along the flow and across it, in m.
    fin_thickness : float or array
        In m.
    k : float
        The conductivity, in W/mK. The defaults are those of the measured sinks.

    Examples
    --------
    >>> sink = PlateFinSink(fin_height=0.025, fin_spacing=0.008)
    >>> print(f"{sink.count} fins, {sink.wall_temperature(30):.0f} °C")
    7 fins, 77 °C
    """

    fin_height: Any
    fin_spacing: Any
    fin_count: Any = None
    length: Any = 0.2
    width: Any = 0.075
    fin_thickness: Any = 0.0025
    k: float = 205.0

    def __post_init__(self) -> None:
        for name in ("fin_height", "fin_spacing", "length", "width", "fin_thickness"):
            size = np.asarray(getattr(self, name), dtype=float)
            largest = 3.0 if name in ("length", "width") else 0.5
            bad = ~((size > 0) & (size <= largest))
            if name in ("fin_height", "fin_spacing") and self.fin_count is not None:
                bad = bad & ~((size == 0) & (np.asarray(self.fin_count) <= (name != "fin_height")))
            if bad.any():
                raise DataError(
                    f"{name} is {np.broadcast_to(size, bad.shape)[bad][0]:g}, but must be above 0 "
                    f"and at most {largest:g}. Give sizes in metres: 25 mm is 0.025."
                )
            object.__setattr__(self, name, size[()])
        count = np.asarray(self.count)
        span = count * self.fin_thickness + (count - 1) * self.fin_spacing
        if np.any((count < 0) | (count % 1 != 0)) or not self.k > 0:
            raise DataError("fin_count must be a whole number, 0 or more, and k must be above 0.")
        if np.any(span > self.width + 1e-9):
            raise DataError("The fins do not fit on the base. Lower fin_count or fin_spacing.")

    @property
    def count(self) -> Numbers:
        """The number of fins."""
        if self.fin_count is not None:
            return np.asarray(self.fin_count)[()]
        fit = (self.width + self.fin_spacing) / (self.fin_spacing + self.fin_thickness)
        return np.floor(fit + 1e-9).astype(int)

    @property
    def area(self) -> Numbers:
        """All the surface that meets the air, in m²: A = L W + 2 n H (L + t)."""
        fins = 2 * self.count * self.fin_height * (self.length + self.fin_thickness)
        return self.length * self.width + fins

    def radiating_area(self, emissivity: ArrayLike, radiation: Radiation = "channel") -> Numbers:
        """The black area, in m², that radiates as much: εA if all is "open" to the room, and less
        when each "channel" hides part of itself."""
        if radiation not in ("open", "channel"):
            raise DataError(f'radiation must be "open" or "channel", not {radiation!r}.')
        black = np.multiply(emissivity, self.area)
        if radiation == "open":
            return black
        channels, spacing, height = self._channels()
        hidden = emissivity - three_face_emissivity(emissivity, spacing, height, self.length)
        return black - hidden * channels * (spacing + 2 * height) * self.length

    def convection(
        self, T_wall: Any, T_ambient: Any = 20.0, air_speed: Any = 0.0, *, ducted: bool = False
    ) -> Numbers:
        """The heat, in W, that the air carries away. ``air_speed`` (m/s) is that of the stream
        before it meets the sink; unless it is ``ducted``, part of it goes round.

        A duct is as wide as the base and as deep as the fins, and its stream is all the air there
        is, so the heat is at most ρ c U W H ΔT. A speed of 0 is no fan, not a sealed duct: the sink
        then stands in still air, which cools it better than a very slow duct does.
        """
        speed, rise = np.broadcast_arrays(air_speed, np.subtract(T_wall, T_ambient))
        if not np.all((speed >= 0) & (speed < np.inf)):
            raise DataError("air_speed must be 0 or more, in m/s: opposing flow is not modelled.")
        air = air_properties(np.add(T_wall, T_ambient) / 2)
        channels, spacing, height = self._channels()
        rayleigh = convection.grashof_number(air, rise, self.length) * air.prandtl
        plate = outside = convection.churchill_chu_laminar(rayleigh, air.prandtl)
        inside = convection.bar_cohen_rohsenow(rayleigh * (spacing / self.length) ** 4)
        floors, walls = channels * spacing * self.length, channels * 2 * height * self.length
        if speed.any():
            along = convection.laminar_plate(
                speed * self.length / air.kinematic_viscosity, air.prandtl
            )
            outside = convection.assisting_flow(along, plate)
            between = self.channel_speed(speed, air, ducted=ducted)
            reynolds = between * spacing / air.kinematic_viscosity
            if np.any(2 * reynolds > convection.LAMINAR_DUCT_REYNOLDS):
                message = "The flow between the fins may be turbulent; the designer is laminar."
                warnings.warn(message, DataWarning, stacklevel=2)
            reynolds = reynolds * spacing / self.length
            if ducted:
                # Buoyancy thins the boundary layers but brings no more air, so the first law has
                # the last word, in the channels and in what is left of the duct beside them.
                wide = convection.teertstra_wide(reynolds, air.prandtl)
                wide = convection.assisting_flow(wide, plate * spacing / self.length)
                narrow = reynolds * air.prandtl * height / (2 * height + spacing)
                beside = (self.width - channels * (spacing + self.fin_thickness)) * height
                spare = speed * beside * self.length / air.diffusivity
                spare = spare / (self.area - floors - walls)
                fed = (speed > 0) & (channels > 0)
                inside = np.where(fed, convection.lesser_limit(narrow, wide), inside)
                outside = np.where(fed, convection.lesser_limit(spare, outside), outside)
            else:
                blown = convection.teertstra(reynolds, air.prandtl)
                inside = convection.assisting_flow(blown, inside)
        base = self.length * (self.width - self.count * self.fin_thickness)
        h_in, h_out = inside * air.conductivity / spacing, outside * air.conductivity / self.length
        on_base = h_in * floors + h_out * (base - floors)
        on_fins = h_in * walls + h_out * (self.area - base - walls)
        return (on_base + self._efficiency(on_fins, self.area - base) * on_fins) * rise

    def channel_speed(self, air_speed: ArrayLike, air: Fluid, *, ducted: bool = False) -> Numbers:
        """The mean speed Uc between the fins, in m/s, when a stream of ``air_speed`` U meets them.

        In a duct all the air must pass, so Uc = U (S + t)/S. In the open we estimate it by letting
        only the stream's dynamic pressure drive it: U² = Uc² (1 + 4 f L/D), with D = 2S and no
        entry loss. For developing laminar flow between plates, Fanning's f is given by
        f Re = (3.44²/x + 24²)^½ at x = L/(D Re) (Muzychka and Yovanovich, 1998).
        """
        speed, spacing = np.asarray(air_speed, dtype=float), self._channels()[1]
        if ducted:
            return speed * (spacing + self.fin_thickness) / spacing
        viscous = air.kinematic_viscosity * self.length / (2 * spacing) ** 2
        between = speed
        for _ in range(30):  # each pass at least halves the relative error
            x = viscous / np.maximum(between, 1e-12)
            between = speed / np.sqrt(1 + 4 * np.sqrt(3.44**2 * x + (24 * x) ** 2))
        return between

    def wall_temperature(
        self,
        power: ArrayLike,
        *,
        T_ambient: ArrayLike = 20.0,
        air_speed: ArrayLike = 0.0,
        ducted: bool = False,
        emissivity: float = 0.15,
        calibration: Calibration = PERFECT_HEATER,
    ) -> Numbers:
        """The steady wall temperature, in °C, at which convection and radiation shed ``power`` W.

        With a rig's ``calibration``, ``power`` is the electrical power of its heater.
        """
        power, room = np.asarray(power, dtype=float), np.asarray(T_ambient, dtype=float)
        if not (np.all((power >= 0) & (power < np.inf)) and np.all(np.abs(room - 40) <= 110)):
            raise DataError("power must be 0 W or more, and T_ambient between -70 and 150 °C.")
        black = self.radiating_area(emissivity)

        def surplus(rise: Any) -> Any:
            shed = self.convection(room + rise, room, air_speed, ducted=ducted)
            shed = shed + black * radiation_coefficient(1.0, room + rise, room) * rise
            return calibration.output(power, rise) - shed

        with warnings.catch_warnings():
            # Trial temperatures may leave a correlation's range; only the answer matters.
            warnings.simplefilter("ignore", DataWarning)
            low, high = np.zeros(()), HOTTEST_WALL_C - room
            too_hot = surplus(high) > 0
            for _ in range(34):
                middle = (low + high) / 2
                rising = surplus(middle) > 0
                low, high = np.where(rising, middle, low), np.where(rising, high, middle)
        if np.all(too_hot):
            raise DataError(
                f"The sink would pass {HOTTEST_WALL_C:g} °C. Lower the power or enlarge the sink."
            )
        if np.any(too_hot):
            message = f"{too_hot.sum()} of these sinks would pass {HOTTEST_WALL_C:g} °C: given NaN."
            warnings.warn(message, DataWarning, stacklevel=2)
        surplus(low)  # warns if the answer is out of range
        return np.where(too_hot, np.nan, room + low)[()]

    def with_best_spacing(self, power: float, **conditions: Any) -> "PlateFinSink":
        """This sink with the spacing, to 0.1 mm between 2 and 30 mm, that keeps it coolest.

        The base holds as many fins as fit. ``conditions`` are those of ``wall_temperature``.

        >>> best = PlateFinSink(0.025, 0.005).with_best_spacing(30)
        >>> print(f"{best.count} fins, {best.fin_spacing * 1000:.1f} mm apart")
        8 fins, 7.8 mm apart
        """
        if np.ndim(self.area) or np.ndim(power) or any(map(np.ndim, conditions.values())):
            raise DataError("with_best_spacing takes one sink and one set of conditions at a time.")
        spacings = _SPACINGS[_SPACINGS + 2 * self.fin_thickness <= self.width]
        if not spacings.size:
            raise DataError("The base is too narrow for two fins. Check width and fin_thickness.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            trials = replace(self, fin_spacing=spacings, fin_count=None)
            index = np.nanargmin(trials.wall_temperature(power, **conditions))
        if trials.count[index] == trials.count[0] or index == spacings.size - 1:
            message = "The best spacing lies at the end of the range searched, 2 to 30 mm."
            warnings.warn(message, DataWarning, stacklevel=2)
        best = replace(self, fin_spacing=spacings[index], fin_count=None)
        best.wall_temperature(power, **conditions)  # warns if the winner is out of range
        return best

    def _channels(self) -> tuple[Any, Any, Any]:
        """Their number, width and depth. Where there are none, any size above zero will do."""
        channels = np.maximum(self.count - 1, 0)
        spacing = np.where(channels, self.fin_spacing, 1e-3)
        return channels, spacing, np.where(channels, self.fin_height, 1e-3)

    def _efficiency(self, conductance: Any, fin_area: Any) -> Any:
        h = conductance / np.maximum(fin_area, 1e-12)
        reach = self.fin_height + self.fin_thickness / 2
        mH = np.maximum(np.sqrt(2 * h / (self.k * self.fin_thickness)) * reach, 1e-12)
        return np.tanh(mH) / mH
