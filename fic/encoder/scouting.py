"""Finding a part's leads root by root, so that the closed loop can begin on the first ones."""

from collections.abc import Callable, Sequence

from fic.codec.matching.leads import no_leads
from fic.codec.model.code import PlaneHeader
from fic.codec.model.constants import ROOT
from fic.support.arrays import Array
from fic.support.kernels.workers import Workers, spans

Search = Callable[[Array, int, int], None]  # enters its finds in the leads of a span of roots

_ROOTS_A_JOB = 12


class Scout:
    """Runs some searches over the roots in order, no sooner than their leads are asked for.

    Without searches, there are no leads.
    """

    def __init__(self, header: PlaneHeader, searches: Sequence[Search]) -> None:
        self.leads = no_leads(header.root_count if searches else 0)
        self._searches, self._done = searches, 0
        self._roots_across = -(-header.width // ROOT)

    def advance(self, stop: int) -> None:
        if stop > self._done:
            self._search((self._done, stop))
            self._note(stop)

    def finish(self, workers: Workers) -> None:
        """In place of any `advance`. A root builds on the one to its left, so jobs are rows."""
        size = self._roots_across * -(-_ROOTS_A_JOB // self._roots_across)
        workers.map(self._search, spans(len(self.leads), size))
        self._note(len(self.leads))

    def _search(self, roots: tuple[int, int]) -> None:
        for search in self._searches:
            search(self.leads, *roots)

    def _note(self, done: int) -> None:
        self._done = done
        if done == len(self.leads):
            self._searches = ()  # they hold large tables
