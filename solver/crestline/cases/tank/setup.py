"""From a tank's keys to the motion of its paddles, its layout and its times."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from crestline.arrays import FloatArray
from crestline.cases.tank.keys import FocusKeys, MatchKeys, RegularKeys, SeaKeys, TankKeys
from crestline.errors import InputError
from crestline.nonlinear.tank.layout import TankLayout, check_bed, check_place
from crestline.nonlinear.tank.trials import FocusTrials, MatchTrials, Trials
from crestline.waves.bed import Bed
from crestline.waves.box import Box
from crestline.waves.dispersion import wavenumber
from crestline.waves.focused import equal_steps_of_period
from crestline.waves.making.matching import Target
from crestline.waves.making.motion import Course, Motion, Paddle
from crestline.waves.making.signals import (
    Bank,
    Focus,
    check_height,
    fan,
    random_motion,
    regular_motion,
)

_LAYOUT_KEYS = ("width", "side_beach", "side_beach_width", "accuracy", "points", "step")
_MOST_PERIODS = 100_000
_MOST_PADDLE_PERIODS = 2_000_000
# By default a focus comes this many periods after it first could, and the run lasts as many more.
_PERIODS_TO_SPARE = 6
# By default, this many grid points of the surface are stored: about 100 MB.
_STORED_POINTS = 8e6
# The first trial for a target crest is this share of it, since steep waves outgrow linear theory.
_FIRST_TRIAL = 0.8


@dataclass(frozen=True, eq=False)
class Drive:
    """The paddles' `motion`, and how long [s] it is run for. `aim` [m] is the x that it is for.

    If the motion is only a first guess, `trials` starts the runs that correct it.
    """

    motion: Motion
    duration: float
    notes: list[str] = field(default_factory=list)
    aim: float | None = None
    focus_time: float | None = None
    trials: Callable[[], Trials] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup(TankLayout):
    """The layout of the `tank` that a job's keys describe, with the times of its `drive`."""

    tank: TankKeys
    drive: Drive

    @property
    def start(self) -> float:
        return float(self.motion.times[0])

    @property
    def end(self) -> float:
        return self.start + self.drive.duration

    @property
    def store_from(self) -> float:
        if self.tank.store_from is not None:
            return self.tank.store_from
        grid, focus = self.grids.finest, self.drive.focus_time or math.inf
        periods = _STORED_POINTS / (grid.points[0] * grid.rows * self.numerics.steps_a_period)
        latest = min(self.end - max(4, periods) * self.period, focus - 2 * self.period)
        return max(self.start, latest)

    @property
    def gauge_times(self) -> FloatArray:
        interval = self.tank.gauge_interval
        if not interval:  # A round number, as laboratories have.
            decade = 10.0 ** math.floor(math.log10(self.period / 40))
            interval = decade * max(n for n in (1, 2, 5) if n * decade <= self.period / 39.999)
        return self.start + interval * np.arange(self.drive.duration / interval + 1e-6)

    @property
    def gauge_places(self) -> FloatArray:
        """The user's gauges [m], and then that of a `match` if it is not one of them."""
        gauges, match = self.tank.gauges, self.tank.match
        added = [match.at] if match and match.at not in gauges else []
        return np.reshape([*gauges, *added], (-1, 2))


def set_up(tank: TankKeys) -> Setup:
    outline = Box((tank.length / 2, 0.0), (tank.length, tank.width))
    bed = tank.bed_under(lambda _: outline, tank.depth)
    if bed:
        check_bed(bed, tank.depth, tank.width)
    for key, aim in (("focus", tank.focus), ("match", tank.match)):
        if aim:
            check_place(f"{key}: at", aim.at, tank.length, tank.width)
    bank = Bank(Paddle(tank.depth, tank.hinge_depth), tank.paddles, tank.width)
    drive, shared = _drive(tank, bank, bed), {key: getattr(tank, key) for key in _LAYOUT_KEYS}
    return Setup(
        bank.paddle,
        drive.motion,
        open_length=tank.length,
        bed=bed,
        beach_span=tank.beach,
        is_exact=tank.model != "linear",
        aim=drive.aim,
        viscosity=tank.viscosity or 0.0,
        tank=tank,
        drive=drive,
        **shared,
    )


def _drive(tank: TankKeys, bank: Bank, bed: Bed | None) -> Drive:
    if tank.regular:
        return _regular(tank, bank, tank.regular)
    if tank.sea:
        return _sea(tank, bank, tank.sea)
    if tank.focus:
        return _focus(tank, bank, tank.focus, Course.to(bank.paddle, bed, tank.focus.at))
    if tank.match:
        return _match(tank, tank.match, Course.to(bank.paddle, bed, tank.match.at))
    from crestline.files.read.own_waves import read_paddles

    assert tank.motion
    motion, notes = read_paddles(
        tank.motion, tank.paddles, tank.hinge_depth, tank.motion_columns, tank.motion_unit
    )
    span = float(np.ptp(motion.times))
    duration = tank.duration or span
    return Drive(motion.brought_to_rest() if duration > span else motion, duration, notes)


def _checked_duration(tank: TankKeys, duration: float, shortest: float) -> float:
    if duration / shortest > (most := min(_MOST_PERIODS, _MOST_PADDLE_PERIODS // tank.paddles)):
        raise InputError(
            f"a run of {duration:g} s is {duration / shortest:,.0f} periods of its shortest waves, "
            f"past the limit of {most:,}. Times are in seconds; shorten it, or split it."
        )
    return duration


def _regular(tank: TankKeys, bank: Bank, keys: RegularKeys) -> Drive:
    assert tank.duration
    check_height("regular: height", keys.height, keys.period, tank.depth)
    direction, k = math.radians(keys.direction), wavenumber(2 * math.pi / keys.period, tank.depth)
    if direction:
        bank.need_segments()
        bank.unmade(float(not bank.can_make(k, np.array(direction))), "energy")
    duration = _checked_duration(tank, tank.duration, keys.period)
    made, rise = max(duration, 10 * keys.period), keys.ramp or 2 * keys.period
    return Drive(regular_motion(bank, keys.height, keys.period, direction, made, rise), duration)


def _sea(tank: TankKeys, bank: Bank, keys: SeaKeys) -> Drive:
    from crestline.cases.sea.spectrum_keys import load_seaway

    assert tank.duration
    seaway, notes = load_seaway([keys])
    spectrum = seaway.spectrum
    if not seaway.is_line or keys.direction:
        bank.need_segments()
    check_height("sea: hs", spectrum.hm0, spectrum.peak_period, tank.depth)

    duration = _checked_duration(tank, tank.duration, 2 * math.pi / spectrum.omega[-1])
    period = spectrum.peak_period
    motion, share = random_motion(bank, seaway, keys.seed, max(duration, 10 * period), 2 * period)
    return Drive(motion, duration, notes + bank.unmade(share, "energy"))


def _focused_waves(keys: FocusKeys, course: Course) -> Focus:
    directions, height = fan(keys.spread, keys.directional_range, keys.direction), keys.height
    if keys.period_range:
        density, band = equal_steps_of_period(*keys.period_range)
        return Focus(course, keys.at[1], height, density, band, *directions)
    from crestline.waves.spectra import jonswap

    sea = jonswap(1.0, keys.period, keys.gamma, keys.band)
    return Focus(course, keys.at[1], height, sea, (sea.omega[0], sea.omega[-1]), *directions)


def _focus(tank: TankKeys, bank: Bank, keys: FocusKeys, course: Course) -> Drive:
    focus, period = _focused_waves(keys, course), keys.period
    what = next(key for key in ("amplitude", "crest", "target_crest") if getattr(keys, key))
    check_height(f"focus: {what}", focus.amplitude, period, course.depths[-1])
    if focus.directions.any():
        bank.need_segments()
    usual = math.ceil(focus.least_time(period) / period + _PERIODS_TO_SPARE - 1) * period
    time, effect = (
        keys.time or usual,
        "lack those waves" if keys.target_crest else "be lower than asked",
    )
    notes = focus.warnings(time, period, tank.width, effect)
    duration = tank.duration or time + _PERIODS_TO_SPARE * period
    if keys.target_crest and duration < time + 2 * period:
        raise InputError(
            f"duration = {duration:g} s is too short for target_crest, which needs two periods "
            f"after the focus at {time:g} s. Lengthen it, or leave it out."
        )
    if duration < time:
        notes.append(f"The run ends at {duration:g} s, before the focus at {time:g} s.")
    made = _checked_duration(tank, max(duration, time), 2 * math.pi / focus.band[1])
    if keys.target_crest and tank.model != "linear":
        focus = replace(focus, amplitude=_FIRST_TRIAL * keys.target_crest)
    motion, share = focus.motion(bank, time, made, period)
    drive = Drive(motion, duration, notes + bank.unmade(share, "amplitude"), keys.at[0], time)
    if not keys.target_crest:
        return drive

    def make(corrected: Focus) -> Motion:
        return corrected.motion(bank, time, made, period)[0]

    trials = partial(FocusTrials, focus, make, keys.target_crest, time, period, duration)
    return replace(drive, trials=trials)


def _match(tank: TankKeys, keys: MatchKeys, course: Course) -> Drive:
    from crestline.files.read.own_waves import read_gauge

    gauge = read_gauge(keys.record, keys.dt, keys.column, keys.unit)
    low, high = (2 * math.pi * edge for edge in keys.frequency_range or gauge.wave_band())
    first, last = float(gauge.times[0]), float(gauge.times[-1])
    if last <= 0 or (tank.duration or math.inf) <= first + 2 * math.pi / low:
        raise InputError(
            f"{keys.record}: runs from {first:g} to {last:g} s, outside the tank's time, which "
            "starts at 0. Shift its times, or lengthen duration."
        )
    end = _checked_duration(tank, tank.duration or last, 2 * math.pi / high)
    target = Target.of_record(gauge.times, gauge.elevation, course, (low, high), end)
    start, notes = float(target.times[0]), list(gauge.notes)
    if start:
        notes.append(f"The paddles start at t = {start:g} s, to make the record's first waves.")
    motion = Motion(target.times, np.repeat(target.first_stroke()[:, None], tank.paddles, axis=1))
    trials = partial(MatchTrials, motion, target, keys.runs)
    return Drive(motion, end - start, notes, keys.at[0], trials=trials)
