"""The motions that make a regular train, a random sea and a focused group.

Paddles side by side make an oblique wave by moving as a snake does.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import scipy.fft

from crestline.arrays import ComplexArray, FloatArray
from crestline.errors import InputError
from crestline.waves.dispersion import wavenumber
from crestline.waves.making.motion import (
    Course,
    Motion,
    Paddle,
    ramp,
    second_harmonic,
    segment_centres,
)
from crestline.waves.seaway import Seaway
from crestline.waves.spreading import mitsuyasu
from crestline.waves.wave_limits import STOKES_URSELL_LIMIT, breaking_height, ursell_number

_SAMPLES_A_PERIOD = 24  # of the shortest wave
# Waves further from the normal than this never get far from the paddles.
_WIDEST = math.radians(70)
# A warning is due if the first share of the waves cannot be made, and the second is refused.
_NOTABLE, _TOO_MUCH = 0.01, 0.25
_FOCUS_FREQUENCIES = 200
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


@dataclass(frozen=True)
class Bank:
    """A row of `count` paddles across a `width` [m]."""

    paddle: Paddle
    count: int
    width: float

    def snake(self, ky: FloatArray, centre: float = 0.0) -> ComplexArray:
        """[..., paddle] displacements whose smooth part is exp(i ky (y - `centre`))."""
        steps = np.sinc(ky * self.width / self.count / (2 * np.pi))[..., None]
        places = segment_centres(self.count, self.width) - centre
        return np.exp(1j * ky[..., None] * places) / steps

    def can_make(self, k: FloatArray, direction: FloatArray) -> FloatArray:
        """Whether the steps between paddles would not send a second wave another way."""
        sine = np.abs(np.sin(direction))
        is_clean = k * (1 + sine) * self.width / self.count < 2 * np.pi
        return ((sine < 1e-9) | is_clean) & (np.cos(direction) > math.cos(_WIDEST) - 1e-9)

    def need_segments(self) -> None:
        """Refuse a single paddle, for waves that vary across the tank."""
        if self.count == 1:
            raise InputError(
                "one paddle makes only straight, long-crested waves. Set paddles to the number of "
                "segments across the width, or remove direction and spread."
            )

    def unmade(self, share: float, what: str) -> list[str]:
        """Warn of a `share` of the waves that these paddles cannot make, or refuse a large one."""
        text = (
            f"{share:.0%} of the {what} is in waves that paddles {self.width / self.count:.3g} m "
            "wide cannot make: too short for them, or over "
            f"{math.degrees(_WIDEST):.0f} degrees from x."
        )
        if share > _TOO_MUCH:
            raise InputError(f"{text} Use more paddles, or directions nearer to x.")
        return [f"{text} They are left out."] if share > _NOTABLE else []


def check_height(what: str, height: float, period: float, depth: float) -> None:
    """Refuse a `height` [m] at which a steady wave of this `period` [s] and `depth` [m] breaks."""
    if height > (limit := float(breaking_height(period, depth))):
        raise InputError(
            f"{what} = {height:.4g} m cannot be made, since waves of {period:.4g} s in {depth:.4g} "
            f"m of water break at a height of {limit:.3g} m. Lengths are in metres, at the tank's "
            "own scale."
        )


def fan(
    spread: float, limits: tuple[float, float], direction: float
) -> tuple[FloatArray, FloatArray]:
    """Directions [rad] and their shares by Mitsuyasu's `spread`. The arguments are in degrees."""
    edges = np.radians(np.linspace(*limits, 182))
    angles = np.zeros(1) if math.isinf(spread) else (edges[1:] + edges[:-1]) / 2
    shares = mitsuyasu(angles, spread) + 1e-300
    return angles + math.radians(direction), shares / shares.sum()


def _times(duration: float, highest: float) -> FloatArray:
    samples = math.ceil(duration * highest / (2 * np.pi) * _SAMPLES_A_PERIOD)
    return np.linspace(0, duration, max(samples, 8) + 1)


def _ramped(times: FloatArray, displacement: FloatArray, length: float) -> Motion:
    return Motion(times, displacement * ramp(times, length)[:, None])


def synthesis(amplitudes: ComplexArray, samples: int) -> FloatArray:
    """The sum of Re(amplitude exp(-i omega t)) over harmonics 0, 1, ... on the first axis."""
    return scipy.fft.irfft(amplitudes.conj() / 2, samples, axis=0, norm="forward")


def regular_motion(
    bank: Bank, height: float, period: float, direction: float, duration: float, rise: float
) -> Motion:
    """A steady train towards `direction` [rad], which grows for the first `rise` [s]."""
    paddle, omega = bank.paddle, 2 * math.pi / period
    times = _times(duration, 2 * omega)
    if not direction and ursell_number(height, period, paddle.depth) > STOKES_URSELL_LIMIT:
        stroke = _long_wave_stroke(paddle, height, period, times)
        return _ramped(times, np.repeat(stroke[:, None], bank.count, axis=1), rise)
    ky = wavenumber(omega, paddle.depth) * math.sin(direction)
    first = height / 2 / paddle.transfer(omega, ky) * np.exp(-1j * omega * times[:, None])
    second = second_harmonic(paddle, omega, float(ky)) * first**2
    # Paddles too wide to follow the harmonic's crests would do more harm than good.
    second *= abs(2 * ky) * bank.width / bank.count < np.pi
    risen = ramp(times, rise)[:, None]
    return _ramped(times, (first * bank.snake(ky) + risen * second * bank.snake(2 * ky)).real, rise)


def _long_wave_stroke(
    paddle: Paddle, height: float, period: float, times: FloatArray
) -> FloatArray:
    """Where Stokes's series fails, the paddle sweeps out the volume of the stream-function wave."""
    from scipy.interpolate import CubicSpline

    from crestline.waves.steady_theories import stream_harmonics

    wave, phase = stream_harmonics(height, period, paddle.depth), np.linspace(0, 2 * np.pi, 721)
    orders = np.arange(1, len(wave.surface) + 1)
    stroke = np.sin(np.outer(phase, orders)) @ (wave.surface / orders) / paddle.mode_height(wave.k)
    stroke[-1] = stroke[0]
    passing = (phase + wave.k * stroke) * period / (2 * np.pi)
    return CubicSpline(passing, stroke, bc_type="periodic")(times)


def random_motion(
    bank: Bank, seaway: Seaway, seed: int, duration: float, rise: float
) -> tuple[Motion, float]:
    """A sea that does not repeat; and the share of its energy that the paddles cannot make."""
    highest = float(seaway.spectrum.omega[-1])
    times, step = _times(duration, highest), 2 * math.pi / duration
    omega = step * np.arange(1, math.ceil(highest / step) + 1)
    variance = seaway.spectrum.variance_between(np.append(omega, omega[-1] + step) - step / 2)
    phase = 2 * np.pi * np.random.default_rng(seed).random(len(omega))
    amplitude = np.sqrt(2 * variance) * np.exp(1j * phase)
    # Each frequency has one direction. The golden ratio spreads them evenly in every narrow band.
    direction = seaway.directions(omega, (0.5 + np.arange(len(omega)) * _GOLDEN_RATIO) % 1)
    k = wavenumber(omega, bank.paddle.depth)
    made = bank.can_make(k, direction)
    ky = k * np.sin(direction) * made
    strokes = (made * amplitude / bank.paddle.transfer(omega, ky))[:, None] * bank.snake(ky)
    displacement = synthesis(np.pad(strokes, ((1, 0), (0, 0))), len(times) - 1)
    left_out = np.sum(np.abs(amplitude[~made]) ** 2) / np.sum(np.abs(amplitude) ** 2)
    return _ramped(times, np.vstack([displacement, displacement[:1]]), rise), float(left_out)


@dataclass(frozen=True, eq=False)
class Focus:
    """Waves whose crests all meet at the end of a `course`, at y = `across` [m].

    Their amplitudes have a `density` over `band` [rad/s], and `shares` of each of the `directions`
    [rad]. They add up to `amplitude` [m] there. `phases` [rad], at even steps through the band,
    delay them against linear theory.
    """

    course: Course
    across: float
    amplitude: float
    density: Callable[[FloatArray], FloatArray]
    band: tuple[float, float]
    directions: FloatArray
    shares: FloatArray
    phases: FloatArray = field(default_factory=lambda: np.zeros(_FOCUS_FREQUENCIES))

    @property
    def omega(self) -> FloatArray:
        """The frequencies [rad/s] of the `phases`."""
        return np.linspace(*self.band, len(self.phases))

    def _ky(self, omega: FloatArray) -> FloatArray:
        return np.outer(wavenumber(omega, self.course.depths[-1]), np.sin(self.directions))

    def travel_time(self, share: float) -> float:
        """The time [s] within which a `share` of the amplitude gets from paddles to focus."""
        omega = self.omega
        times = self.course.passage(omega[:, None], self._ky(omega)).time.ravel()
        order = np.argsort(times)
        below = np.cumsum(np.outer(self.density(omega), self.shares).ravel()[order])
        return float(np.interp(share * below[-1], below, times[order]))

    def least_time(self, period: float) -> float:
        """The earliest focus [s] that nearly all the waves reach, with a `period` [s] to spare."""
        return self.travel_time(1 - _NOTABLE) + period

    def warnings(self, time: float, period: float, width: float, effect: str) -> list[str]:
        """Warn of waves that cannot reach a focus at `time` [s], in a tank of this `width` [m].

        The `effect` says what that does to the crest. A focus that is far too early is refused.
        """
        x, needed = self.course.distance, self.least_time(period)
        early = f"time = {time:g} s is too early for the slowest waves, which need {needed:.3g} s"
        if time < self.travel_time(1 - _TOO_MUCH):
            raise InputError(f"focus: {early} to get to x = {x:g} m. Make it later.")
        found = [f"focus: {early}. The crest will {effect}."] if time < needed else []
        starts = self.across - x * np.tan(self.directions)
        if (beyond := self.shares @ (np.abs(starts) > width / 2)) > 5 * _NOTABLE:
            found.append(
                f"focus: {beyond:.0%} of the amplitude would have to start beyond the side walls, "
                f"so the crest will {effect}. Move the focus nearer, or widen the tank."
            )
        return found

    def phases_for(self, distance: float, delay: float) -> FloatArray:
        """The `phases` that move the focus a `distance` [m] along x, and `delay` it [s]."""
        kx = wavenumber(self.omega, self.course.depths[-1]) * (
            self.shares @ np.cos(self.directions)
        )
        return self.omega * delay - kx * distance

    def phases_in(self, offsets: FloatArray, record: FloatArray) -> tuple[FloatArray, float]:
        """By what `phases` the waves of a `record` [m] are late, and how well they add up.

        The record's times are `offsets` [s], evenly on both sides of the focus. The second result
        is the mean cosine of those phases, over the waves that matter: 1 for a perfect focus.
        """
        window = np.cos(np.pi / 2 * offsets / offsets[-1])
        waves = np.exp(1j * np.outer(self.omega, offsets)) @ (window * record)
        phases, sizes = (
            np.unwrap(np.angle(waves)),
            np.abs(waves) * self.density(self.omega) ** 0.25,
        )
        phases -= 2 * np.pi * round(phases[sizes.argmax()] / (2 * np.pi))
        return phases, float(sizes @ np.cos(phases) / sizes.sum())

    def motion(self, bank: Bank, time: float, duration: float, rise: float) -> tuple[Motion, float]:
        """The motion for a focus at `time` [s], and the share of the amplitude that it lacks."""
        times = _times(duration, self.band[1])
        # Long enough for the group's tails not to come round again, and for a narrow band.
        span = 3 * max(duration, time) + 40 * math.pi / (self.band[1] - self.band[0])
        samples = scipy.fft.next_fast_len(math.ceil(span / times[1]), real=True)
        step = 2 * math.pi / (samples * times[1])
        harmonics = np.arange(max(1, round(self.band[0] / step)), round(self.band[1] / step) + 1)
        low, high = (np.clip(step * (harmonics + side), *self.band) for side in (-0.5, 0.5))
        omega, weights = step * harmonics, self.density((low + high) / 2) * (high - low)
        ky, k = self._ky(omega), wavenumber(omega, bank.paddle.depth)[:, None]
        made = bank.can_make(k, np.arcsin(np.clip(ky / k, -1, 1)))
        wanted = np.outer(weights / weights.sum(), self.shares) * made
        sizes = wanted / self.course.passage(omega[:, None], ky * made).gain
        strokes = np.zeros((harmonics[-1] + 1, bank.count), complex)
        for size, own in zip(sizes.T, (ky * made).T, strict=True):
            strokes[harmonics] += size[:, None] * bank.snake(own, self.across)
        phases = omega * time + np.interp(omega, self.omega, self.phases)
        strokes[harmonics] *= self.amplitude * np.exp(1j * phases)[:, None]
        return _ramped(times, synthesis(strokes, samples)[: len(times)], rise), 1 - wanted.sum()
