"""The kinds of case, as the campaign sees them, by the name of their table in a job file."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crestline.cases import structure_loads
from crestline.cases.case import Case, Cost, Outcome, RunContext
from crestline.cases.group.keys import GroupKeys
from crestline.cases.sea.keys import SeaKeys
from crestline.cases.tank.keys import TankKeys
from crestline.errors import InputError
from crestline.parallel.team import Team

if TYPE_CHECKING:
    from crestline.nonlinear.simulation import Simulation
    from crestline.waves.spectra import Spectrum
_MOST_PAIRED_HARMONICS = 16_000  # Their table of kernels takes 1 GB on each rank.
_BREAKING_STEEPNESS = 1 / 7
# For the forecast of loads: the size of a field, the periods that are loaded exactly, and the cost
# of screening, as a share of a simulation's or in CPU seconds for a drawn wave on a vertical.
_MODES_UNDER_A_CREST, _PERIODS_LOADED, _MOST_VERTICALS = 10_000, 6, 12
_SCREENING_SHARE, _PER_WAVE_SCREENED = 0.3, 1e-5
# CPU seconds for a sample, for a pair in a record and for a pair's kernels, and stored bytes.
_PER_SAMPLE, _PER_PAIR, _PER_KERNEL = 6e-8, 2e-10, 1e-7
_BYTES_PER_SAMPLE = {None: 0, "hdf5": 4, "csv": 20}

# The statuses of a case whose result stands, and which is therefore not run again.
FINISHED = ("completed", "breaking")


class Group(GroupKeys):
    def cost(self) -> Cost:
        from crestline.cases.group.checks import checked_cost

        return checked_cost(self)

    def runner(self) -> Callable[[RunContext], Outcome]:
        if not self.is_simulated:
            from crestline.cases.group.run import run_theory

            return partial(run_theory, self)
        from crestline.cases.group.run import load_solver, run_group

        load_solver(self)
        return partial(run_group, self)

    def unstarted(self, team: Team) -> "Simulation":
        if not self.is_simulated:
            return super().unstarted(team)
        from crestline.cases.group.problem import run_of
        from crestline.cases.group.run import first_setup

        return run_of(first_setup(self), team).simulation


class Sea(SeaKeys):
    def cost(self) -> Cost:
        cost = self._cost_of_waves()
        structures = structure_loads.check(structure_loads.paths(self.structure), self.depth)
        periods = (
            _PERIODS_LOADED * (3 if self.model == "second-order" else 1) + 2 * self.event_count
        )
        loads = structure_loads.seconds(structures, _MODES_UNDER_A_CREST, periods)
        for each in structures:
            if self.is_simulated:
                loads += _SCREENING_SHARE * cost.seconds
            else:
                loads += _PER_WAVE_SCREENED * self.waves * min(len(each), _MOST_VERTICALS)
        return cost._replace(seconds=cost.seconds + loads)

    def _cost_of_waves(self) -> Cost:
        spectrum, _ = self.load_spectrum()
        self._check_that_it_can_exist(spectrum)
        if self.is_simulated:
            from crestline.cases.sea.setup import set_up_sea

            return set_up_sea(self, spectrum).cost()
        grid = self.record_grid(spectrum)
        is_plain = math.isinf(self.depth) and math.isinf(self.seaway.spread)
        paired = 0 if self.model == "linear" or is_plain else len(grid.harmonics)
        if paired > _MOST_PAIRED_HARMONICS:
            raise InputError(
                f"a record of {grid.duration:.0f} s has {paired:,} components, and in finite depth "
                f"or with spreading the limit is {_MOST_PAIRED_HARMONICS:,}. Narrow the band, or "
                f"set duration below {grid.duration * _MOST_PAIRED_HARMONICS / paired:.0f} s."
            )
        records = math.ceil(self.waves * spectrum.zero_crossing_period / grid.duration)
        samples = records * grid.samples
        seconds = samples * _PER_SAMPLE + paired**2 * (records * _PER_PAIR + _PER_KERNEL)
        return Cost(0.1 + seconds, 3e5 + samples * _BYTES_PER_SAMPLE[self.keep])

    def runner(self) -> Callable[[RunContext], Outcome]:
        if self.is_simulated:
            from crestline.cases.sea.simulated import load_solver, simulate_sea

            load_solver(self)
            return partial(simulate_sea, self)
        from crestline.cases.sea.drawn import run_sea

        return partial(run_sea, self)

    def other_files(self, folder: Path) -> list[Path]:
        return [*super().other_files(folder), folder / f"{self.name}-events"]

    def unstarted(self, team: Team) -> "Simulation":
        if not self.is_simulated:
            return super().unstarted(team)
        from crestline.cases.sea.problem import lattice_sea, realisation_of
        from crestline.cases.sea.setup import set_up_sea

        setup = set_up_sea(self, self.load_spectrum()[0])
        return realisation_of(setup, lattice_sea(setup), 0, team).simulation

    def _check_that_it_can_exist(self, spectrum: "Spectrum") -> None:
        if self.model == "linear":  # Its records need no real water, so it only warns.
            return
        sea = f"Hm0 = {spectrum.hm0:.3g} m"
        if spectrum.hm0 >= self.depth:
            raise InputError(
                f"{sea} is not below the depth of {self.depth:g} m. Lengths are in metres; for "
                "deep water, set depth = inf."
            )
        if self._steepness(spectrum) > _BREAKING_STEEPNESS:
            raise InputError(
                f"{sea} at a peak period of {spectrum.peak_period:.3g} s is steeper than water "
                "can stand. Check the units: heights are in metres and periods in seconds."
            )


class Tank(TankKeys):
    def cost(self) -> Cost:
        from crestline.cases.tank.checks import checked_cost

        return checked_cost(self)

    def runner(self) -> Callable[[RunContext], Outcome]:
        from crestline.cases.tank.run import run_tank, warm_up_tanks

        warm_up_tanks(Tank, self.accuracy)
        return partial(run_tank, self)

    def unstarted(self, team: Team) -> "Simulation":
        from crestline.cases.tank.run import run_of
        from crestline.cases.tank.setup import set_up

        return run_of(set_up(self), team).simulation

    def other_files(self, folder: Path) -> list[Path]:
        return [self.paddles_file(folder)]

    def definition(self) -> dict[str, Any]:
        return super().definition() | ({"sea": self.sea.definition()} if self.sea else {})


KINDS: dict[str, type[Case]] = {case.kind: case for case in (Group, Sea, Tank)}
