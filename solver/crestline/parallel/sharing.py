"""Sharing work among ranks: forming teams, and working through numbered pieces in rounds."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from crestline.parallel.team import Team


def team_size(ranks: int, pieces: int, most: int | None = None) -> int:
    """How many of the `ranks` work on each of some `pieces`, if one can use at `most` so many.

    Teams of one are the most efficient, so ranks join up only when there are too few pieces.
    """
    return max(1, min(ranks // pieces, ranks if most is None else most))


class Share:
    """One rank's share of the pieces of work with these `numbers`, which `everyone` divides.

    The ranks form teams of at `most_ranks`, and the pieces are dealt out to them in turn. `team`
    is this rank's, and `numbers` are that team's pieces.
    """

    def __init__(self, everyone: Team, numbers: Sequence[int], most_ranks: int = 1) -> None:
        size = team_size(everyone.size, max(len(numbers), 1), most_ranks)
        teams = everyone.size // size
        self._everyone, self.team = everyone, everyone.split(size) if size > 1 else Team()
        self.numbers = numbers[min(everyone.rank // size, teams - 1) :: teams]

    def rounds(self, piece: Callable[[int], Iterable[float]], steps: int) -> Iterator[float]:
        """Do the work in rounds of some `steps`, and after each yield how many pieces are left.

        `piece(number)` does one piece, and yields the fraction that is done after each step but
        the last. All ranks meet at the end of a round, so that is where they can write a
        checkpoint or stop. A `CrestlineError` on one rank is raised there on all.
        """
        own_left, work = float(len(self.numbers)), self._steps(piece)
        while True:
            with self._everyone.sharing_errors():
                for _ in range(steps):
                    own_left = next(work, 0.0)
            yield (left := float(self._everyone.sum(own_left * self.team.is_leader)))
            if not left:
                return

    def _steps(self, piece: Callable[[int], Iterable[float]]) -> Iterator[float]:
        """Take this team's steps one by one, and yield how many of its pieces are left."""
        for index, number in enumerate(self.numbers):
            for fraction in piece(number):
                yield len(self.numbers) - index - fraction
            yield len(self.numbers) - index - 1
