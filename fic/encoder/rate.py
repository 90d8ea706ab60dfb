"""Rate control: finding the step size Q that meets a size or a PSNR."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, Protocol

from fic.codec.model.code import MAX_STEP, STEP_UNIT
from fic.encoder import regular
from fic.encoder.settings import Settings
from fic.encoder.stages import Draft, Plans, Stages
from fic.imaging import metrics
from fic.imaging.samples import PEAK
from fic.support.kernels.workers import Progress, portion, unwatched

SIZE_TOLERANCE = 0.03
PSNR_TOLERANCE = 0.2

_EXACT_STEP = 0.25  # of the picture's own finest step: every pixel then comes back as it was
_NEARLY_EXACT = 1.25  # a step of fewer levels for each channel may well lose to the lossless file
_MOST_BYTES_SAVED = 1 / math.log(2) / 8  # on each sample, for each unit of log Q
_ROUNDING_KNEE = 4.0  # dB above the PSNR of an error of one level everywhere
_COARSEST = math.log(MAX_STEP / STEP_UNIT)
_MOST_LAMBDA_SCALE, _LAMBDA_SLOPE = 16.0, 0.25  # and about how fast the excess falls with it
_FINER_STEPS = (0.0, 0.1, 0.25, 0.05, 0.17, 0.35, 0.5)  # in log Q
# Q takes a byte less in each plane below 512, another below 4, and another below 1/32.
_SHORT_STEPS = (MAX_STEP / STEP_UNIT, 511, 350, 255, 150, 3.9, 0.03)
_TINY = 1 << 14  # pixels, up to which all of those are tried
_SEARCH_HOLDS = math.log(1.3)  # how far Q may move before the maps are searched for again
_STEEPEST = 16.0  # of the excess over log Q, as when the last wrong levels vanish
_STRIDE = 1.0  # the longest first move: near exactness, an excess says little of how far to go
_NEAR = 0.2  # how small an excess drafts must reach

# In plain encodes: what the stages cost, and after how much each way of nearing a target gives up.
_SEARCH_COST, _HASTY_COST, _TRIAL_COST = 0.45, 0.3, 0.6
_CLOSING_IN, _SPENDING_LESS = 6.0, 9.5
_USUAL_STEP, _SLOWING, _MOST_SLOWNESS = 27.0, 0.3, 1.9  # a finer step makes more blocks
_IN_A_LINE = 1.4  # whose plain encode is little more than one pass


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


_Done = Callable[[dict[float, Trial]], bool]  # whether to stop, given the trials so far


class Target(Protocol):
    def first_step(self) -> float: ...

    def judge(self, encoder: Stages, data: bytes, share: float = 1.0) -> Trial:
        """As if the file had only a `share` of its size."""


class SizeTarget(NamedTuple):
    bpp: float

    def first_step(self) -> float:
        return float(20 * self.bpp**-0.75)

    def judge(self, encoder: Stages, data: bytes, share: float = 1.0) -> Trial:
        bpp = 8 * share * len(data) / math.prod(encoder.pixels.shape[:2])
        excess = math.log(bpp) - math.log(self.bpp * (1 - SIZE_TOLERANCE / 2))
        allowed = bpp <= self.bpp
        return Trial(data, excess, allowed, allowed and bpp >= self.bpp * (1 - SIZE_TOLERANCE))


class PsnrTarget(NamedTuple):
    psnr: float

    def first_step(self) -> float:
        return float(27 * 10 ** ((34 - self.psnr) / 18))

    def judge(self, encoder: Stages, data: bytes, share: float = 1.0) -> Trial:
        psnr = metrics.psnr(encoder.decode(data), encoder.pixels)
        # A perfect picture counts as a little better than one with a single level wrong.
        finite, wanted = min(psnr, _best_lossy_psnr(encoder) + 2), self.psnr + PSNR_TOLERANCE / 2
        knee = 20 * math.log10(encoder.pixel_format.span) + _ROUNDING_KNEE
        excess = (_before_rounding(finite, knee) - _before_rounding(wanted, knee)) / 6
        allowed = psnr >= self.psnr
        excess = max(excess, -PSNR_TOLERANCE) if allowed else excess
        return Trial(data, excess, allowed, allowed and psnr <= self.psnr + PSNR_TOLERANCE)


def _best_lossy_psnr(encoder: Stages) -> float:
    return 10 * math.log10(encoder.pixel_format.span**2 * encoder.pixels.size)


def _before_rounding(psnr: float, knee: float) -> float:
    """Past the knee, most errors round to nothing, and a slightly finer Q gains many dB."""
    return psnr if psnr <= knee else knee + 2 * math.log1p((psnr - knee) / 2)


def target_of(settings: Settings) -> Target | None:
    if settings.bpp is not None:
        return SizeTarget(float(settings.bpp))
    return None if settings.psnr is None else PsnrTarget(float(settings.psnr))


def meet(
    encoder: Stages,
    target: Target,
    exact_file: Callable[[], bytes],
    progress: Progress,
    *,
    exact_if_smaller: bool,
) -> Trial:
    """The file that meets the target or, failing that, comes nearest to it."""
    if not (exact_if_smaller and isinstance(target, PsnrTarget)):
        return _best_trial(encoder, target, exact_file, _Trier(encoder, target, progress))
    try:
        trier = _Trier(encoder, target, progress, rival=exact_file)
        return _best_trial(encoder, target, exact_file, trier)
    except _OutdoneError:
        return Trial(exact_file(), 0.0, allowed=True, met=target.psnr <= _best_lossy_psnr(encoder))


def _best_trial(
    encoder: Stages, target: Target, exact_file: Callable[[], bytes], trier: _Trier
) -> Trial:
    plans, by_step = trier.close_in()
    tried = list(by_step.values())
    too_fine = [log_step for log_step, trial in by_step.items() if trial.excess > 0]
    if not _any_met(tried) and too_fine:
        tried += trier.spend_less(plans, max(too_fine), by_step[max(too_fine)])
    if not _any_met(tried) and regular.is_regular(encoder.pixels):
        tried += [target.judge(encoder, one.data) for one in regular.options_of(encoder)]
    if not _any_met(tried) and not too_fine:  # the target lies past the finest step
        tried.append(target.judge(encoder, exact_file()))
    if not any(trial.allowed for trial in tried):
        last_resorts = (
            _small_files(encoder, plans, exact_file)
            if isinstance(target, SizeTarget)
            else [exact_file()]
        )
        tried += [target.judge(encoder, data) for data in last_resorts]
    nearest = min(tried, key=lambda trial: (not trial.met, not trial.allowed, abs(trial.excess)))
    return nearest if nearest.met else _undominated(encoder, nearest, tried)


def _small_files(encoder: Stages, plans: Plans, exact_file: Callable[[], bytes]) -> Iterator[bytes]:
    """Those among which the smallest of all is, whatever the target was.

    The coarsest step is not enough: in a file of a few dozen bytes, the length of Q itself counts.
    """
    tiny = math.prod(encoder.pixels.shape[:2]) <= _TINY
    for step in _SHORT_STEPS if tiny else _SHORT_STEPS[:2]:
        yield encoder.write(plans, step, _MOST_LAMBDA_SCALE, unwatched)
    if tiny:
        yield encoder.write(None, encoder.step_for(1), 0, unwatched)
        yield exact_file()


class _OutdoneError(Exception):
    """The lossless file is no larger than the lossy one would be."""


class _Trier:
    """The ways of nearing a target. Step sizes are given as their logarithms."""

    def __init__(
        self,
        encoder: Stages,
        target: Target,
        progress: Progress,
        rival: Callable[[], bytes] | None = None,
    ) -> None:
        self._encoder, self._target, self._progress, self._rival = encoder, target, progress, rival
        depth = max(depth for _, depth in encoder.pixel_format.planes)
        self._finest = math.log(_EXACT_STEP * PEAK / depth)
        self._slope, self._spent = 1.0, 0.0  # how fast the excess falls with log Q; plain encodes
        self._made: dict[tuple[float, float], Trial] = {}  # with the latest plans

    def close_in(self) -> tuple[Plans, dict[float, Trial]]:
        """Search at a step size and vary it; search again if it has moved far."""
        encoder, (draft, log_step) = self._encoder, self._near_draft()
        plans, done = encoder.search(draft, self._spend(_SEARCH_COST)), self._met_or(_CLOSING_IN)
        if encoder.effort.of_hasty < 1:
            excess = self._written(plans, log_step, 0, hasty=True).excess
            log_step += _within(excess / self._slope, _STRIDE / 2)
        while True:
            log_step = min(max(log_step, self._finest), _COARSEST)
            if _has_moved(draft, log_step):
                draft = encoder.draft(math.exp(log_step))
                plans, self._made = encoder.search(draft, self._spend(_SEARCH_COST)), {}
            trials = self._over_steps(partial(self._trial, plans), log_step, done)
            log_step = _nearest(trials)
            if not _has_moved(draft, log_step) or self._spent > _CLOSING_IN / 2:
                return plans, trials

    def spend_less(self, plans: Plans, log_step: float, too_fine: Trial) -> list[Trial]:
        """Small and regular pictures jump past a target. Then hold a finer Q, and raise λ."""
        tried, done = list[Trial](), self._met_or(_SPENDING_LESS)
        for finer in _FINER_STEPS:
            attempt = partial(self._trial, plans, max(log_step - finer, self._finest))
            start = min((too_fine.excess + finer) / _LAMBDA_SLOPE, 0.5)
            trials = _solve(attempt, start, (0, _MOST_LAMBDA_SCALE), _LAMBDA_SLOPE, done)
            tried += trials.values()
            if done(trials) or all(trial.excess > 0 for trial in trials.values()):
                break
        return tried

    def _near_draft(self) -> tuple[Draft, float]:
        """Flat blocks alone need no search, and tell where to search. Also returns that step."""
        drafts: list[Draft] = []

        def attempt(encoder: Stages, log_step: float) -> Trial:
            drafts[:] = [encoder.draft(math.exp(log_step))]
            return self._target.judge(encoder, drafts[0].data, encoder.effort.of_draft)

        def near_or(least: int, most: int) -> _Done:
            return lambda trials: (
                len(trials) >= (least if abs(_last(trials)[1].excess) < _NEAR else most)
            )

        def suggested(trials: dict[float, Trial]) -> float:
            log_step, trial = _last(trials)
            log_step += _within(trial.excess / self._slope, _NEAR)
            return min(max(log_step, self._finest), _COARSEST)

        sample, first = self._encoder.sample(), math.log(max(self._target.first_step(), 1e-9))
        trials = self._over_steps(partial(attempt, sample), first, near_or(2, 6))
        if len(trials) > 1:
            (one, before), (other, after) = list(trials.items())[-2:]
            if abs(other - one) > _NEAR / 4:
                slope = (before.excess - after.excess) / (other - one)
                self._slope = min(max(slope, 0.4), _STEEPEST)
        if sample is not self._encoder:
            attempts = partial(attempt, self._encoder)
            trials = self._over_steps(attempts, suggested(trials), near_or(1, 3))
        return drafts[0], suggested(trials)

    def _over_steps(
        self, attempt: Callable[[float], Trial], start: float, done: _Done
    ) -> dict[float, Trial]:
        return _solve(attempt, start, (self._finest, _COARSEST), self._slope, done)

    def _met_or(self, budget: float) -> _Done:
        return lambda trials: _last(trials)[1].met or self._spent > budget

    def _trial(self, plans: Plans, log_step: float, lambda_scale: float = 0.0) -> Trial:
        if (log_step, lambda_scale) not in self._made:
            self._made[log_step, lambda_scale] = self._written(plans, log_step, lambda_scale)
        return self._made[log_step, lambda_scale]

    def _written(
        self, plans: Plans, log_step: float, lambda_scale: float, *, hasty: bool = False
    ) -> Trial:
        encoder, step = self._encoder, math.exp(log_step)
        slowness = min(max(_USUAL_STEP / step, 1) ** _SLOWING, _MOST_SLOWNESS)
        slowness *= _IN_A_LINE if min(encoder.pixels.shape[:2]) == 1 else 1
        progress = self._spend(slowness * (_HASTY_COST if hasty else _TRIAL_COST))
        data = encoder.write(plans, step, lambda_scale, progress, hasty=hasty)
        trial = self._target.judge(encoder, data, encoder.effort.of_hasty if hasty else 1)
        levels = step * encoder.pixel_format.span / PEAK
        if self._rival and levels < _NEARLY_EXACT * encoder.pixel_format.channels:
            saving = max(trial.excess, 0) * _MOST_BYTES_SAVED * encoder.pixels.size
            if len(self._rival()) <= len(data) - saving:
                raise _OutdoneError
        return trial

    def _spend(self, cost: float) -> Progress:
        """Nobody knows how many trials there will be, so each takes a share of what is left."""
        before, self._spent = self._spent, self._spent + cost
        return portion(self._progress, math.exp(-1.5 * before) - math.exp(-1.5 * self._spent))


def _has_moved(draft: Draft, log_step: float) -> bool:
    return abs(log_step - math.log(draft.step)) > _SEARCH_HOLDS


def _within(move: float, limit: float) -> float:
    return min(max(move, -limit), limit)


def _last(trials: dict[float, Trial]) -> tuple[float, Trial]:
    return next(reversed(trials.items()))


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
    limits: tuple[float, float],
    slope: float,
    done: _Done,
) -> dict[float, Trial]:
    """Look within limits for a trial without excess, which falls at about `slope` as we go up.

    Secant steps until the target is bracketed; then false position, kept from stalling.
    """
    trials: dict[float, Trial] = {}
    low, high = limits
    where = min(max(start, low), high)
    while True:
        trial = trials[where] = attempt(where)
        if done(trials):
            return trials
        finer = [place for place in trials if trials[place].excess > 0]
        coarser = [place for place in trials if trials[place].excess <= 0]
        if finer and coarser:
            left, right = max(finer), min(coarser)
            fall = trials[left].excess - trials[right].excess
            if fall > _STEEPEST * (right - left) > 0:  # it jumps past the target
                return trials
            share = trials[left].excess / fall
            margin = 0.05 if len(trials) < 5 else 0.35
            following = left + min(max(share, margin), 1 - margin) * (right - left)
        else:
            if len(trials) > 1:
                before = list(trials)[-2]
                measured = (trials[before].excess - trial.excess) / (where - before)
                slope = min(max(measured, slope / 4), _STEEPEST)
            move = _within(trial.excess / slope, _STRIDE * 2 ** (len(trials) - 1))
            following = min(max(where + move, low), high)
        if min(abs(following - place) for place in trials) < 1e-4:
            return trials
        where = following
