"""How hard the encoder tries, in each mode and at each effort."""

import dataclasses
from dataclasses import dataclass
from functools import partial

from fic.encoder.settings import Settings
from fic.model.modes import Mode
from fic.search import SHAPE_PAIRS, Scope


@dataclass(frozen=True)
class Effort:
    """How hard the encoder tries.

    Attributes:
        scope: Which maps are searched for.
        least_map_bits: A map must save the error that this many bits are worth.
        least_split_bits: And so must halving a block, even if it saved all the block's error.
        refits: How often the maps are fitted again to what the decoder really makes.
        searches_again: Whether a refit looks for new domains, or only weighs the known ones.
        map_surcharge: Bits added to a map's price. Collage error flatters maps, since smoothing
            mends small flat blocks more than it mends them.
    """

    scope: Scope
    least_map_bits: float
    least_split_bits: float
    refits: int
    searches_again: bool = False
    map_surcharge: float = 6.0


_SQUARES = ((2, 2), (3, 3), (4, 4), (5, 5))


# Maps for blocks with a side of 2 mostly copy noise that the attractor will not have.
_SIDES_FROM_4 = tuple(shape for shape in SHAPE_PAIRS if min(shape) >= 2)

_Hybrid = partial(Effort, map_surcharge=0.0)  # here a map's rivals are coefficients

EFFORTS = {
    Mode.FRACTAL: {
        "fast": Effort(Scope(_SQUARES, log_reach=2, log_cells=4), 20, 10, refits=0),
        "default": Effort(Scope(_SIDES_FROM_4, log_reach=3, log_cells=6), 16, 5, refits=1),
        "best": Effort(Scope(_SIDES_FROM_4, log_reach=4, log_cells=6), 10, 3, 3, True, 4),
    },
    Mode.HYBRID: {
        "fast": _Hybrid(Scope(((3, 3), (4, 4)), log_reach=2, log_cells=4), 40, 6, refits=0),
        "default": _Hybrid(Scope(_SIDES_FROM_4, log_reach=2, log_cells=6), 30, 4, refits=1),
        "best": _Hybrid(Scope(_SIDES_FROM_4, log_reach=3, log_cells=6), 16, 3, 3, True),
    },
}


def effort_for(settings: Settings) -> Effort:
    effort = EFFORTS[settings.mode][settings.effort]
    if settings.domains:
        return effort
    return dataclasses.replace(effort, scope=effort.scope._replace(shapes=()))
