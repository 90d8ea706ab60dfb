"""How hard the encoder tries, in each mode and at each effort."""

import math
from dataclasses import dataclass, replace

from fic.codec.matching.copy_search import Reach
from fic.codec.model.code import PlaneHeader
from fic.codec.model.copies import LOG_MIN_COPY_SIDE
from fic.codec.model.modes import Mode, Smoothing
from fic.encoder.blocks import Care
from fic.encoder.settings import Settings
from fic.imaging.pixel_format import Role
from fic.search import SHAPE_PAIRS, Scope

_LAMBDA, _HYBRID_LAMBDA = 0.08, 0.1  # times Q²


@dataclass(frozen=True)
class Effort:
    """How hard the encoder tries.

    Attributes:
        scope: Which 2:1 maps are searched for.
        reach: How far copies are searched for; None for no copies.
        care: How much the closed loop tries.
        least_map_bits: A 2:1 map must save the error that this many bits are worth.
        least_split_bits: And so must halving a block, even if it saved all the block's error.
        trials: How many trial codes are made before the last. The first has only flat blocks.
        hurries_trials: Whether the later trials take less care than the last code.
        extends: Whether blocks may be extensions.
        smoothings: What a decoder may be asked to do, besides nothing.
        taps: Whether a Wiener filter is fitted.
        coarseness: A quality's step size is this much larger, so that more care gives a smaller
            file, and not a larger and finer one.
        of_draft: About the file's size over that of one of flat blocks alone, at the same Q.
        of_hasty: And over that of a `hasty` one. At 1, haste would not save enough time.
    """

    scope: Scope
    reach: Reach | None
    care: Care
    least_map_bits: float
    least_split_bits: float
    trials: int
    hurries_trials: bool = False
    extends: bool = True
    smoothings: tuple[Smoothing, ...] = (Smoothing.LIGHT,)
    taps: bool = True
    coarseness: float = 1.0
    of_draft: float = 0.87
    of_hasty: float = 1.0

    def for_shape(self, shape: tuple[int, ...]) -> Effort:
        """In a single line of pixels, a trial code saves 0.3% for a third more time."""
        return replace(self, trials=0) if self.trials == min(shape) == 1 else self

    def for_trials(self) -> Effort:
        hurried = self.care._replace(margin=4.0, share=0.01, rivalry=0.0, reach=0)
        return replace(self, care=hurried) if self.hurries_trials else self

    def hasty(self) -> Effort:
        """Takes about half the time in the closed loop, for a file of nearly the same size."""
        return replace(self, care=self.care._replace(margin=1.0, share=0.0, rivalry=0.0, reach=0))


_SQUARES = ((3, 3), (4, 4))
_SIDES_FROM_4 = tuple(shape for shape in SHAPE_PAIRS if min(shape) >= LOG_MIN_COPY_SIDE)
_NO_MAPS = Scope((), log_reach=1, log_cells=4)

_NEAR = Reach(rows=4, links=24, least_bits=16.0, log_aspect=2, hope=1.3)

_FAST = Effort(
    Scope(_SQUARES, log_reach=2, log_cells=4),
    Reach(rows=0, links=4, least_bits=20.0, log_aspect=1, repeats_only=True),
    Care(0.0, 0.0, 0.0, 1.0001, known_shifts=4, reach=0, turns=0, toll=1.0, trusting=True),
    least_map_bits=20,
    least_split_bits=9,
    trials=0,
    extends=False,
    taps=False,
    of_draft=1.0,
)
_DEFAULT = Effort(
    Scope(_SQUARES, log_reach=3, log_cells=4),
    _NEAR,
    Care(2.0, 0.0, rivalry=1.5, hope=1.2, known_shifts=8, reach=0, turns=2, toll=1.05),
    least_map_bits=20,
    least_split_bits=2.5,
    trials=1,
    coarseness=1.04,
    of_hasty=0.983,
)
_BEST = Effort(
    Scope(_SIDES_FROM_4, log_reach=3, log_cells=6),
    Reach(rows=32, links=64, least_bits=6.0, log_aspect=2),
    Care(10.0, 0.04, rivalry=1.5, hope=1.4, known_shifts=15, reach=24, turns=2, toll=0.75),
    least_map_bits=10,
    least_split_bits=3,
    trials=2,
    smoothings=(Smoothing.LIGHT, Smoothing.DEEP),
    coarseness=1.07,
    of_hasty=0.965,
)
# Every trial of a block costs a DCT here, so fewer are made.
_HYBRID_DEFAULT = replace(
    _DEFAULT,
    scope=_FAST.scope,
    reach=_NEAR._replace(hope=math.inf),  # coefficients can mend a poor source
    care=_DEFAULT.care._replace(margin=4.0, share=0.02, rivalry=0.0, toll=1.25),
    coarseness=1.0,
    least_split_bits=6,
    of_hasty=1.0,
)
_HYBRID_BEST = replace(
    _BEST,
    care=_BEST.care._replace(share=0.06, rivalry=1.0, hope=1.3, toll=0.0),
    hurries_trials=True,
    coarseness=1.03,
    of_hasty=0.99,
)
EFFORTS = {
    Mode.FRACTAL: {"fast": _FAST, "default": _DEFAULT, "best": _BEST},
    Mode.HYBRID: {"fast": _FAST, "default": _HYBRID_DEFAULT, "best": _HYBRID_BEST},
}
_RAMPS = (Smoothing.RAMPS,)
# Beside guides, 2:1 maps are not worth their time. Beside taps, a network saves under 1% here.
_IN_CHROMA = {
    Mode.FRACTAL: {
        "fast": replace(_FAST, scope=_NO_MAPS),
        "default": replace(
            _DEFAULT,
            scope=_NO_MAPS,
            care=_DEFAULT.care._replace(margin=8.0, share=0.02, rivalry=1.0),
            smoothings=_RAMPS,
        ),
        "best": _BEST,
    },
    Mode.HYBRID: {
        "fast": replace(_FAST, scope=_NO_MAPS),
        "default": replace(_HYBRID_DEFAULT, scope=_NO_MAPS, smoothings=_RAMPS),
        "best": replace(_HYBRID_BEST, smoothings=(Smoothing.LIGHT,)),
    },
}


def bit_price(header: PlaneHeader, step: float) -> float:
    """λ: the squared error, in grey levels, that one bit is worth at Q = `step`."""
    return (_HYBRID_LAMBDA if header.has_coefficients else _LAMBDA) * step**2


def effort_for(settings: Settings, mode: Mode, role: Role) -> Effort:
    effort = (_IN_CHROMA if role == Role.CHROMA else EFFORTS)[mode][settings.effort]
    if mode == Mode.HYBRID and role == Role.GREY:  # beside one plane, the deep network is too slow
        effort = replace(effort, smoothings=effort.smoothings[:1])
    if settings.tune == "perceptual" and effort.smoothings == _RAMPS:  # it gets no taps
        effort = replace(effort, smoothings=(Smoothing.LIGHT,))
    # What a 2:1 map comes out as is known only roughly, and pinned samples must be exact.
    if "mapped" not in settings.families or role == Role.ALPHA:
        effort = replace(effort, scope=_NO_MAPS)
    if "copied" not in settings.families:
        effort = replace(effort, reach=None, care=effort.care._replace(known_shifts=0))
    return replace(
        effort,
        extends=effort.extends and "extended" in settings.families,
        taps=effort.taps and role != Role.ALPHA,
    )
