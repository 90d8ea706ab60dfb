"""Rate control: finding the step size Q that meets a size or a PSNR."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, Protocol

from fic.codec.model.code import MAX_STEP, STEP_UNIT
from fic.encoder import regular
from fic.encoder.settings import Settings
from fic.encoder.stages import Plans, Stages
from fic.imaging import metrics
from fic.imaging.samples import PEAK
from fic.support.kernels.workers import Progress, portion, unwatched

SIZE_TOLERANCE = 0.03
PSNR_TOLERANCE = 0.2

_EXACT_STEP = 0.25  # of the picture's own finest step: every pixel then comes back as it was
_COARSEST = math.log(MAX_STEP / STEP_UNIT)
_MOST_LAMBDA_SCALE = 16.0
_FINER_STEPS = (0.0, 0.1, 0.25)  # in log Q
_MORE_STEPS, _SMALL = (0.05, 0.17, 0.35, 0.5, 0.7, 1.0), 1 << 17  # for up to that many pixels
# Q takes a byte less in each plane below 512, another below 4, and another below 1/32.
_SHORT_STEPS = (MAX_STEP / STEP_UNIT, 511, 450, 400, 350, 300, 255, 230, 190, 150, 110, 3.9, 0.03)
_TINY = 1 << 14  # pixels, up to which all of those are tried
_MOST_TRIALS = 20
_SEARCH_HOLDS = math.log(1.3)  # how far Q may move before the maps are searched for again


class Trial(NamedTuple):
    """A file, and how it stands to the target.

    Attributes:
        excess: How much finer it is than the target, as about the change of log Q needed.
        allowed: Whether it is on the permitted side of the target.
        met: Whether it is also within the tolerance.
    """

    data: bytes
    excess: float
    allowed: bool
    met: bool


class Target(Protocol):
    def first_step(self) -> float: ...

    def judge(self, encoder: Stages, data: bytes) -> Trial: ...


class SizeTarget(NamedTuple):
    bpp: float

    def first_step(self) -> float:
        return float(20 * self.bpp**-0.75)

    def judge(self, encoder: Stages, data: bytes) -> Trial:
        bpp = 8 * len(data) / math.prod(encoder.pixels.shape[:2])
        excess = math.log(bpp) - math.log(self.bpp * (1 - SIZE_TOLERANCE / 2))
        allowed = bpp <= self.bpp
        return Trial(
            data, excess / 1.2, allowed, allowed and bpp >= self.bpp * (1 - SIZE_TOLERANCE)
        )


class PsnrTarget(NamedTuple):
    psnr: float

    def first_step(self) -> float:
        return float(27 * 10 ** ((34 - self.psnr) / 18))

    def judge(self, encoder: Stages, data: bytes) -> Trial:
        psnr = metrics.psnr(encoder.decode(data), encoder.pixels)
        # A perfect picture counts as a little better than one with a single level wrong.
        finite = min(psnr, 2 + 10 * math.log10(encoder.pixel_format.span**2 * encoder.pixels.size))
        excess = (finite - self.psnr - PSNR_TOLERANCE / 2) / 6.5
        allowed = psnr >= self.psnr
        excess = max(excess, -PSNR_TOLERANCE) if allowed else excess
        return Trial(data, excess, allowed, allowed and psnr <= self.psnr + PSNR_TOLERANCE)


def target_of(settings: Settings) -> Target | None:
    if settings.bpp is not None:
        return SizeTarget(float(settings.bpp))
    return None if settings.psnr is None else PsnrTarget(float(settings.psnr))


def meet(
    encoder: Stages, target: Target, exact_file: Callable[[], bytes], progress: Progress
) -> Trial:
    """The file that meets the target or, failing that, comes nearest to it."""
    trier = _Trier(encoder, target, _Countdown(progress))
    plans, by_step = trier.close_in(trier.rough_log_step())
    tried = list(by_step.values())
    too_fine = [log_step for log_step, trial in by_step.items() if trial.excess > 0]
    if not _any_met(tried) and too_fine:
        tried += trier.spend_less(plans, max(too_fine))
    if not _any_met(tried) and regular.is_regular(encoder.pixels):
        tried += [target.judge(encoder, one.data) for one in regular.options_of(encoder)]
    if not _any_met(tried) and not too_fine:  # the target lies past the finest step
        tried.append(target.judge(encoder, exact_file()))
    if isinstance(target, SizeTarget) and not any(trial.allowed for trial in tried):
        tried += [target.judge(encoder, data) for data in _small_files(encoder, plans, exact_file)]
    nearest = min(tried, key=lambda trial: (not trial.met, not trial.allowed, abs(trial.excess)))
    return nearest if nearest.met else _undominated(encoder, nearest, tried)


def _small_files(encoder: Stages, plans: Plans, exact_file: Callable[[], bytes]) -> Iterator[bytes]:
    """Those among which the smallest of all is, whatever the target was.

    The coarsest step is not enough: in a file of a few dozen bytes, the length of Q itself counts.
    """
    small = math.prod(encoder.pixels.shape[:2]) <= _TINY
    for step in _SHORT_STEPS if small else _SHORT_STEPS[:2]:
        yield encoder.write_flat(step)
        own = encoder.search(step, unwatched) if small else plans
        for lambda_scale in (0, 1, 3, _MOST_LAMBDA_SCALE) if small else (_MOST_LAMBDA_SCALE,):
            yield encoder.write(own, step, lambda_scale, unwatched)
    if small:
        yield exact_file()


class _Countdown:
    """Nobody knows how many trials there will be, so each takes a share of what is left."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._left = progress, 1.0

    def search(self) -> Progress:
        return self._take(0.7)

    def trial(self) -> Progress:
        return self._take(0.07 if self._left > 0.5 else 0.35)

    def _take(self, share: float) -> Progress:
        own, self._left = self._left * share, self._left * (1 - share)
        return portion(self._progress, own)


class _Trier(NamedTuple):
    """The three ways of nearing a target. Step sizes are given as their logarithms."""

    encoder: Stages
    target: Target
    countdown: _Countdown

    def rough_log_step(self) -> float:
        """Flat blocks alone need no search, and land near enough to say where to search."""

        def attempt(log_step: float) -> Trial:
            return self.target.judge(self.encoder, self.encoder.write_flat(math.exp(log_step)))

        first = math.log(max(self.target.first_step(), 1e-9))
        trials = _solve(attempt, first, self._finest, _COARSEST, lambda one: abs(one.excess) < 0.1)
        return _nearest(trials)

    def close_in(self, log_step: float) -> tuple[Plans, dict[float, Trial]]:
        """Search at a step size and vary it; search again if it has moved far."""
        for _ in range(3):
            plans = self.encoder.search(math.exp(log_step), self.countdown.search())
            attempt = partial(self._trial, plans)
            trials = _solve(attempt, log_step, self._finest, _COARSEST, _is_met)
            searched, log_step = log_step, _nearest(trials)
            if abs(log_step - searched) < _SEARCH_HOLDS:
                break
        return plans, trials

    def spend_less(self, plans: Plans, log_step: float) -> list[Trial]:
        """Small and regular pictures jump past a target. Then hold a finer Q, and raise λ."""
        small, tried = math.prod(self.encoder.pixels.shape[:2]) <= _SMALL, list[Trial]()
        for finer in _FINER_STEPS + _MORE_STEPS * small:
            attempt = partial(self._trial, plans, max(log_step - finer, self._finest))
            tried += _solve(attempt, 0.5, 0, _MOST_LAMBDA_SCALE, _is_met).values()
            if _any_met(tried):
                break
        return tried

    @property
    def _finest(self) -> float:
        depth = max(depth for _, depth in self.encoder.pixel_format.planes)
        return math.log(_EXACT_STEP * PEAK / depth)

    def _trial(self, plans: Plans, log_step: float, lambda_scale: float = 0.0) -> Trial:
        step, progress = math.exp(log_step), self.countdown.trial()
        return self.target.judge(
            self.encoder, self.encoder.write(plans, step, lambda_scale, progress)
        )


def _is_met(trial: Trial) -> bool:
    return trial.met


def _any_met(trials: list[Trial]) -> bool:
    return any(trial.met for trial in trials)


def _undominated(encoder: Stages, nearest: Trial, tried: list[Trial]) -> Trial:
    """The smallest of the trials that are as good as the nearest."""

    def measures(trial: Trial) -> tuple[int, int]:
        return len(trial.data), metrics.squared_error(encoder.decode(trial.data), encoder.pixels)

    error = measures(nearest)[1]
    measured = [(measures(trial), trial) for trial in tried if trial.allowed == nearest.allowed]
    return min((pair for pair in measured if pair[0][1] <= error), key=lambda pair: pair[0])[1]


def _nearest(trials: dict[float, Trial]) -> float:
    return min(trials, key=lambda where: (not trials[where].met, abs(trials[where].excess), -where))


def _solve(
    attempt: Callable[[float], Trial],
    start: float,
    low: float,
    high: float,
    good: Callable[[Trial], bool],
) -> dict[float, Trial]:
    """Look between `low` and `high` for a good trial, where excess falls, roughly, as we go up.

    Secant steps until the target is bracketed; then false position, kept from stalling.
    """
    trials: dict[float, Trial] = {}
    where, slope = min(max(start, low), high), 1.0
    for _ in range(_MOST_TRIALS):
        trial = trials[where] = attempt(where)
        if good(trial):
            break
        finer = [place for place in trials if trials[place].excess > 0]
        coarser = [place for place in trials if trials[place].excess <= 0]
        if finer and coarser:
            left, right = max(finer), min(coarser)
            share = trials[left].excess / (trials[left].excess - trials[right].excess)
            margin = 0.05 if len(trials) < 5 else 0.35
            following = left + min(max(share, margin), 1 - margin) * (right - left)
        else:
            if len(trials) > 1:
                before = list(trials)[-2]
                measured = (trials[before].excess - trial.excess) / (where - before)
                slope = min(max(measured, slope / 4), 4)
            following = min(max(where + trial.excess / slope, low), high)
        if abs(following - where) < 1e-4:
            break
        where = following
    return trials
