"""Waves for OpenFAST's SeaState: full kinematics (its WaveMod 6), or an elevation series (5).

SeaState takes its time as periodic: the step after a file's last is its first, and its
interpolation in time reaches across that seam. So both writers add steps after the times that were
asked for, which keep the seam away from them.
"""

import math
import re
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.linalg import solve_toeplitz

from crestline.arrays import FloatArray
from crestline.errors import CrestlineWarning, InputError
from crestline.files.writing import atomic_path, write_text
from crestline.waves.dispersion import GRAVITY
from crestline.waves.field import WaveField, warn_if_degrees
from crestline.waves.profiles import lowest_level

MOST_VALUES = 10**8  # in each file of kinematics, which is then about a gigabyte

_UNITS = {"Vxi": "m/s", "Vyi": "m/s", "Vzi": "m/s", "Axi": "m/s^2", "Ayi": "m/s^2", "Azi": "m/s^2"}
_UNITS |= {"DynP": "Pa", "Elev": "m"}
_HEADER_LINES = 13
_LEVEL_BED = 0.01  # SeaState has one depth, so the bed may vary by only this share of it.
_INTERPOLATION_TOLERANCE = 0.01
_MARGIN_PERIODS = 4  # The flow under a wave depends on the surface this long before and after.
_MOST_MARGIN_STEPS = 2000


# SeaState reads every line in this order, even those that its other settings leave unused. Each
# entry is name=default.
_SECTIONS = {
    "ENVIRONMENTAL CONDITIONS": "WtrDens=1025 WtrDpth=0 MSL2SWL=0",
    "SPATIAL DISCRETIZATION": "X_HalfWidth=0 Y_HalfWidth=0 Z_Depth=0 NX=0 NY=0 NZ=0",
    "WAVES": """WaveMod=0 WaveStMod=3 WvCrntMod=0 WaveTMax=0 WaveDT=0 WaveHs=1 WaveTp=10
        WavePkShp=1 WvLowCOff=0 WvHiCOff=500 WaveDir=0 WaveDirMod=0 WaveDirSpread=1 WaveNDir=1
        WaveDirRange=0 WaveSeed(1)=1 WaveSeed(2)=2 WaveNDAmp=False WvKinFile=""",
    "2ND-ORDER WAVES": """WvDiffQTF=False WvSumQTF=False WvLowCOffD=0 WvHiCOffD=3.5
        WvLowCOffS=0.1 WvHiCOffS=3.5""",
    "CONSTRAINED WAVES": "ConstWaveMod=0 CrestHmax=1 CrestTime=0 CrestXi=0 CrestYi=0",
    "CURRENT": """CurrMod=0 CurrSSV0=0 CurrSSDir=0 CurrNSRef=20 CurrNSV0=0 CurrNSDir=0 CurrDIV=0
        CurrDIDir=0""",
    "MacCamy-Fuchs diffraction model": "MCFD=0",
    "OUTPUT": """SeaStSum=False OutSwtch=3 OutFmt="ES15.7e2" OutSFmt="A15" NWaveElev=1
        WaveElevxi=0 WaveElevyi=0 NWaveKin=0 WaveKinxi=0 WaveKinyi=0 WaveKinzi=0""",
}


class SeaGrid(NamedTuple):
    """SeaState's grid, whose origin is at our `centre` (x, y) [m].

    It reaches `half_width` [m] either way along x and y, with `half_count` points from the centre
    to each edge, and has `levels` from the bed up. In infinite depth, waves of `period` [s] set
    the depth.
    """

    centre: tuple[float, float]
    half_width: tuple[float, float]
    period: float
    half_count: tuple[int, int] = (11, 6)
    levels: int = 21

    def axis(self, n: int) -> FloatArray:
        return self.centre[n] + self.half_width[n] * np.linspace(-1, 1, 2 * self.half_count[n] - 1)


def write_seastate(
    path: Path,
    field: WaveField,
    times: FloatArray,
    grid: SeaGrid,
    progress: Callable[[float], None] = lambda fraction: None,
    openfast: int = 5,
) -> dict[str, Any]:
    """Write the input file `path`, and beside it the eight files of the flow at even `times` [s].

    SeaState's levels end at still water, and Wheeler's stretching takes them up to the surface.
    Each is given the flow of the point that it is stretched to, so that the true flow comes back.
    `openfast` is the major version that is to read the files, 4 or 5.
    """
    settings = _settings(path, field, times, grid, openfast) | {"WaveMod": 6}
    x, y, depth = grid.axis(0), grid.axis(1)[:, None], settings["WtrDpth"]
    depths = field.depth_at(x, y)
    if not field.has_level_bed and np.abs(depths - depth).max() > _LEVEL_BED * depth:
        raise InputError(
            f"{path}: SeaState has a level bed, but under this grid the depth runs from "
            f"{depths.min():.4g} to {depths.max():.4g} m. Choose a smaller or flatter area "
            "with --x and --y, or export as csv or vtk."
        )
    share = np.cos(np.linspace(np.pi / 2, 0, grid.levels))[:, None, None]
    if (count := len(times) * grid.levels * x.size * y.size) > MOST_VALUES:
        raise InputError(
            f"{path}: the grid and the times make {count:,} values a file, over the limit of "
            f"{MOST_VALUES:,}. Take fewer points, or a shorter span."
        )

    def flows() -> Iterator[FloatArray]:
        for done, time in enumerate(times):
            progress(done / len(times))
            surface = field.elevation(x, y, time)
            z = np.maximum(share * (surface + depth) - depth, -field.depth_at(x, y))
            dynamic = field.pressure(x, y, z, time) + field.density * GRAVITY * z
            flow = (*field.velocity(x, y, z, time), *field.total_acceleration(x, y, z, time))
            yield np.stack([*flow, dynamic, np.broadcast_to(surface, z.shape)])

    with ExitStack() as stack:
        files = []
        for name, unit in _UNITS.items():
            draft = stack.enter_context(atomic_path(_beside(path, name)))
            files.append(stack.enter_context(draft.open("w", encoding="ascii")))
            files[-1].write(_header(f"{name} ({unit})", grid, times))
        count = 0
        for *volumes, surface in _closed_cycle(_checked_for_resolution(flows())):
            count += 1
            for file, values in zip(files, (*volumes, surface[0]), strict=True):
                np.savetxt(file, values.reshape(-1, x.size), "%.5e")
    # WaveTMax is made very slightly short, since SeaState rounds the number of steps up.
    settings["WaveTMax"] = (count - 1) * settings["WaveDT"] * (1 - 1e-12)
    return _finish(path, settings, grid, times, openfast) | {"repeats": count == len(times)}


def _largest(flow: FloatArray) -> FloatArray:
    """The largest size of the velocity, acceleration, pressure and elevation in `flow`."""
    return np.maximum.reduceat(np.abs(flow).max(axis=(1, 2, 3), initial=0), [0, 3, 6, 7])


def _checked_for_resolution(flows: Iterable[FloatArray]) -> Iterator[FloatArray]:
    """The `flows` at even times, with a warning if SeaState would misread them between samples.

    Halfway between samples, its cubic is off by about 3/128 of their fourth difference.
    """
    recent: deque[FloatArray] = deque(maxlen=5)
    size, differences = np.full(4, 1e-30), np.zeros((4, 4))
    for flow in flows:
        recent.append(flow)
        in_time = np.diff(np.array(recent), 4, axis=0)[0] if len(recent) == 5 else 0 * flow
        found = [in_time, *(np.diff(flow, 4, axis) for axis in (3, 2, 1))]
        differences = np.maximum(differences, [_largest(each) for each in found])
        size = np.maximum(size, _largest(flow))
        yield flow
    errors = 3 / 128 * (differences / size).max(axis=1)
    if errors.max() > _INTERPOLATION_TOLERANCE:
        cures = ["a shorter --dt", "more points in --x", "more points in --y", "more --levels"]
        needed = " and ".join(np.compress(errors > _INTERPOLATION_TOLERANCE, cures))
        warnings.warn(
            "These waves are sharp for the grid and the step, so between them SeaState's flow may "
            f"be off by {errors.max():.0%} or more of its largest value. Give {needed}.",
            CrestlineWarning,
            stacklevel=4,
        )


def _closed_cycle(flows: Iterable[FloatArray]) -> Iterator[FloatArray]:
    """The `flows` at even times, then those that SeaState's cubic needs to interpolate both ends.

    These are the two steps after the last, the step before the first, and the first again. Whole
    periods of a steady wave need none, and SeaState can then repeat them for any length of time.
    """
    first: list[FloatArray] = []
    last: deque[FloatArray] = deque(maxlen=4)
    for flow in flows:
        if len(first) < 4:
            first.append(flow)
        last.append(flow)
        yield flow
    if (_largest(last[-1] - first[0]) <= 1e-3 * _largest(first[1] - first[0])).all():
        return
    for _ in range(2):
        last.append(_extrapolated(list(last)))
        yield last[-1]
    yield _extrapolated(first[::-1])
    yield first[0]


def _extrapolated(values: list[FloatArray]) -> FloatArray:
    """The next value of the polynomial through evenly spaced `values`."""
    n = len(values)
    return np.tensordot([(-1) ** (n - i + 1) * math.comb(n, i) for i in range(n)], values, 1)


def write_seastate_elevation(
    path: Path,
    field: WaveField,
    times: FloatArray,
    grid: SeaGrid,
    heading: float = 0.0,
    openfast: int = 5,
) -> dict[str, Any]:
    """Write the input file `path`, and the surface at the grid's centre at even `times` [s].

    SeaState takes that as long-crested linear waves towards `heading` [rad]. `openfast` is the
    major version that is to read the files, 4 or 5.
    """
    settings = _settings(path, field, times, grid, openfast)
    warn_if_degrees("heading", heading)
    settings |= {"WaveMod": 5, "WaveDir": _degrees(heading)}
    if any(field.current):
        u, v = field.current
        if openfast == 4 and abs(u * math.cos(heading) + v * math.sin(heading)) > 1e-3:
            raise InputError(
                f"{path}: OpenFAST 4 ignores a current's Doppler shift, so it would find the wrong "
                "flow under this elevation. Export as seastate, which holds the flow itself."
            )
        settings |= {"WvCrntMod": 1, "CurrMod": 1}
        settings |= {"CurrDIV": math.hypot(u, v), "CurrDIDir": _degrees(math.atan2(v, u))}

    # The series goes on with the true surface after and before `times`, where the field has it.
    step = settings["WaveDT"]
    margin = min(math.ceil(_MARGIN_PERIODS * grid.period / step), _MOST_MARGIN_STEPS)
    beyond = step * np.arange(1, margin + 1)
    before, after = times[0] - beyond[::-1], times[-1] + beyond
    before, after = before[before >= field.window[0]], after[after <= field.window[1]]
    known = field.elevation(*grid.centre, np.concatenate([before, times, after]))
    # SeaState pads any count of steps but an even product of small primes, and then mistakes the
    # periods.
    count = 2 * next_fast_len(math.ceil(len(known) / 2) + margin)
    cycle = np.roll(_bridged(known, count), -len(before))
    series = np.column_stack([step * np.arange(count + 1), np.append(cycle, cycle[0])])
    with atomic_path(_beside(path, "Elev")) as draft:
        np.savetxt(draft, series, "%.9g", header="Time (s), elevation (m)", comments="")
    # SeaState compares this with the file's last time, which it keeps in single precision.
    settings["WaveTMax"] = count * step * (1 - 2e-7)
    return _finish(path, settings, grid, times, openfast) | {"repeats": False}


def _bridged(series: FloatArray, count: int) -> FloatArray:
    """`series` continued to a cycle of `count` values, which leads smoothly back to its start.

    SeaState finds the flow from the cycle's Fourier transform, in which a jump would ring. The
    bridge is the likeliest one for a Gaussian sea with the series' own spectrum S: it minimises
    the sum over frequencies of |amplitude|^2 / S.
    """
    known, gap = len(series), count - len(series)
    cycle = np.pad(series, (0, gap))
    power = np.abs(rfft(series * np.hanning(known + 2)[1:-1] ** 2, count)) ** 2
    if not power.any():
        return cycle
    weight = 1 / (power / power.max() + 1e-10)
    pull = irfft(weight * rfft(cycle), count)[known:]
    cycle[known:] = -solve_toeplitz(irfft(weight, count)[:gap], pull)
    # SeaState drops the mean, so a smooth hump in the bridge cancels it, if a low one can.
    hump, highest = np.hanning(gap) ** 2, np.abs(series).max()
    cycle[known:] -= np.clip(cycle.sum() / hump.sum(), -highest, highest) * hump
    return cycle


def _settings(
    path: Path, field: WaveField, times: FloatArray, grid: SeaGrid, openfast: int
) -> dict[str, Any]:
    """The settings that both writers share, once the times and the grid have been checked."""
    if openfast not in (4, 5):
        raise InputError(
            f"openfast = {openfast}: choose the major version, 4 or 5. SeaState came with 4.0."
        )
    steps = np.diff(times)
    if len(steps) < 2 or steps.min() <= 0 or np.ptp(steps) > 1e-5 * steps[0]:
        raise InputError(
            f"{path}: SeaState needs 3 or more rising, evenly spaced times. Give a longer span or "
            "a shorter step."
        )
    field.check_times(times)
    if min(*grid.half_count, grid.levels) < 2 or not min(grid.half_width) > 0:
        raise InputError(f"{path}: SeaState's grid needs 3 or more points each way, and 2 levels.")
    depth = -lowest_level(field, grid.period)
    if not field.has_level_bed:
        depth = float(field.depth_at(*grid.centre))
    return {
        "WtrDens": field.density,
        **dict.fromkeys(("WtrDpth", "Z_Depth"), depth),
        **dict(zip(("X_HalfWidth", "Y_HalfWidth"), grid.half_width, strict=True)),
        **dict(zip(("NX", "NY", "NZ"), (*grid.half_count, grid.levels), strict=True)),
        "WaveDT": float(f"{steps.mean():.10g}"),
        "WvKinFile": f'"{_beside(path, "Elev").stem}"',
    }


def _finish(
    path: Path, settings: dict[str, Any], grid: SeaGrid, times: FloatArray, openfast: int
) -> dict[str, Any]:
    """Write the input file, with harmless values for what `settings` leaves out."""
    duration = float(f"{times[-1] - times[0]:.10g}")
    title = f"Waves from Crestline, for TMax up to {duration:.10g} s. {_origin(grid, times)}"
    lines = [_rule("SeaState Input File"), title, _line("Echo", False)]
    for section, entries in _SECTIONS.items():
        defaults = dict(entry.split("=") for entry in entries.split())
        names = [name for name in defaults if openfast > 4 or name != "WvCrntMod"]
        lines += [_rule(section), *(_line(name, (defaults | settings)[name]) for name in names)]
    lines += [_rule("OUTPUT CHANNELS"), '"Wave1Elev"', "END of output channels", ""]
    write_text(path, "\n".join(lines))
    facts = {"origin_m": list(grid.centre), "depth_m": settings["WtrDpth"]}
    return facts | {"times": len(times), "end_s": times[-1], "tmax_s": duration}


def _rule(title: str) -> str:
    return f"------- {title} ".ljust(80, "-")


def _line(name: str, value: object) -> str:
    text = f"{value:.14g}" if isinstance(value, float) else str(value)
    return f"{text:<24} {name}"


def _beside(path: Path, extension: str) -> Path:
    """The path of a data file, without the spaces and comment marks at which SeaState stops."""
    return path.with_name(f"{re.sub(r'[^A-Za-z0-9._-]', '_', path.stem)}.{extension}")


def _origin(grid: SeaGrid, times: FloatArray) -> str:
    x, y = grid.centre
    return f"The origin is its x = {x:.10g} m, y = {y:.10g} m and t = {times[0]:.10g} s."


def _header(quantity: str, grid: SeaGrid, times: FloatArray) -> str:
    lines = [
        f"{quantity} from Crestline, for SeaState with WaveMod = 6 and WaveStMod = 3.",
        _origin(grid, times),
        "A row runs along x. Rows run through y, then the levels from the bed up, then time.",
    ]
    return "\n".join(lines + ["-"] * (_HEADER_LINES - len(lines))) + "\n"


def _degrees(angle: float) -> float:
    """An angle [rad] in degrees, above -180 and up to 180."""
    return 180 - round(180 - math.degrees(angle), 9) % 360
