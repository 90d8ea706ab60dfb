"""What a caller can ask of the encoder."""

import math
import numbers
from dataclasses import dataclass

from fic.codec.model.modes import Mode

DEFAULT_QUALITY = 50
EFFORT_NAMES = ("fast", "default", "best")
TUNE_NAMES = ("psnr", "perceptual")
FAMILIES = ("mapped", "copied", "extended")


def step_for_quality(quality: float) -> float:
    """The last fifth of the scale is steeper, so that 100 is all but exact."""
    return float(27 * 9 ** ((50 - quality) / 50) * 0.4 ** max((quality - 80) / 20, 0))


@dataclass(frozen=True)
class Settings:
    """The arguments of `compress` that decide the file, checked."""

    quality: float | None = None
    bpp: float | None = None
    psnr: float | None = None
    effort: str = "default"
    hybrid: bool = False
    lossless: bool = False
    tune: str = "psnr"
    families: tuple[str, ...] = FAMILIES  # only measurements switch any off
    exact_if_smaller: bool = True  # off for what shows or measures the fractal coder itself

    def __post_init__(self) -> None:
        given = {"quality": self.quality, "bpp": self.bpp, "psnr": self.psnr}
        given = {name: value for name, value in given.items() if value is not None}
        if len(given) > 1:
            raise ValueError(f"give at most one target; got {' and '.join(given)}")
        for name, value in given.items():
            if isinstance(value, bool) or not isinstance(value, numbers.Real):
                raise TypeError(f"{name} must be a number; got {value!r}")
            if name == "quality" and not 1 <= float(value) <= 100:
                raise ValueError(f"quality must be from 1 to 100; got {value}")
            if not 0 < float(value) < math.inf:
                raise ValueError(f"{name} must be a finite number above 0; got {value}")
        for name, choices in (("effort", EFFORT_NAMES), ("tune", TUNE_NAMES)):
            if (choice := getattr(self, name)) not in choices:
                raise ValueError(f"{name} must be one of {', '.join(choices)}; got {choice!r}")
        for name, switch in (("hybrid", self.hybrid), ("lossless", self.lossless)):
            if switch not in (False, True):
                raise TypeError(f"{name} must be True or False; got {switch!r}")
        if self.lossless and given:
            raise ValueError(f"a lossless file has no target; leave out {next(iter(given))}")

    @property
    def mode(self) -> Mode:
        return Mode.HYBRID if self.hybrid else Mode.FRACTAL
