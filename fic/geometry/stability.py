"""Whether, and in what sense, the matrices of a system contract."""

import math
from dataclasses import dataclass

import numpy as np

from fic.support import display
from fic.support.arrays import Array

CONTRACTIVE = "contractive"
WHEN_ITERATED = "contractive when iterated"
ON_AVERAGE = "contractive on average"
DIVERGENT = "divergent"

_MOST_PRODUCTS = 20_000
_LONGEST_PRODUCT = 200
_WALKERS, _STEPS = 128, 600
_ALMOST_ONE = 1 - 1e-9


@dataclass(frozen=True)
class Stability:
    """How a system contracts.

    Attributes:
        kind: "contractive": every map does. "contractive when iterated": every long enough
            composition does. "contractive on average": a random one does, under the system's
            probabilities. "divergent": not even that.
        rate: For the first two kinds it is proven that n steps shrink all distances by
            `constant * rate**n`. For the others it is an estimate of a typical step's factor.
        constant: 1 for a contractive system, infinite where nothing is proven.
    """

    kind: str
    rate: float
    constant: float

    @property
    def has_attractor(self) -> bool:
        """Whether a compact attractor, and the bounds, are proven."""
        return self.constant < math.inf

    def __repr__(self) -> str:
        return f"Stability(kind={self.kind!r}, rate={self.rate:.6g}, constant={self.constant:.6g})"

    def _repr_html_(self) -> str:
        if not self.has_attractor:
            fact = ("a typical step multiplies distances by about", f"{self.rate:.4g}")
        else:
            constant = f"{self.constant:.4g} · " * (self.constant != 1)
            fact = ("n steps multiply distances by at most", f"{constant}{self.rate:.4g}ⁿ")
        return display.card(self.kind, display.table([fact]))


def classify(matrices: Array, probabilities: Array) -> Stability:
    factor = float(_norms(matrices).max())
    if factor < _ALMOST_ONE:
        return Stability(CONTRACTIVE, factor, 1.0)
    radius = _spectral_radius(matrices)
    for share in (0.1, 0.3, 0.6, 0.9, 0.99) if radius < _ALMOST_ONE else ():
        rate = radius + share * (1 - radius)
        if (constant := _growth_constant(matrices, rate)) < math.inf:
            return Stability(WHEN_ITERATED, rate, constant)
    exponent, doubt = _lyapunov_exponent(matrices, probabilities)
    # The mean log factor is never below the exponent, and settles cases too slow to sample.
    mean_log = float(probabilities @ np.log(np.maximum(_norms(matrices), 1e-150)))
    exponent = min(exponent, mean_log)
    kind = ON_AVERAGE if mean_log < -1e-9 or exponent < -max(3 * doubt, 1e-4) else DIVERGENT
    return Stability(kind, math.exp(exponent), math.inf)


def _norms(matrices: Array) -> Array:
    return np.asarray(np.linalg.norm(matrices, 2, axis=(1, 2)))


def _spectral_radius(matrices: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrices)).max())


def _growth_constant(matrices: Array, rate: float) -> float:
    """A K with ‖any product of n matrices‖ ≤ K · rate**n, or infinity if none is found.

    Products are lengthened only while they exceed rate**n. If that ends, every long product is a
    chain of pieces that do not, and one last piece that was met on the way.
    """
    scaled = open_products = matrices / rate
    constant, tried = 1.0, 0
    for _ in range(_LONGEST_PRODUCT):
        norms = _norms(open_products)
        constant, open_products = max(constant, norms.max()), open_products[norms > 1]
        if len(open_products) == 0:
            return float(constant)
        tried += len(open_products) * len(scaled)
        if tried > _MOST_PRODUCTS or _spectral_radius(open_products) > 1:
            break
        open_products = (open_products[:, None] @ scaled).reshape(-1, *scaled.shape[1:])
    return math.inf


def _lyapunov_exponent(matrices: Array, probabilities: Array) -> tuple[float, float]:
    """The mean log growth of a vector per random step, and its standard error."""
    rng = np.random.default_rng(0)
    vectors = rng.normal(size=(_WALKERS, matrices.shape[1]))
    growth = np.empty((_STEPS, _WALKERS))
    for step, chosen in enumerate(rng.choice(len(matrices), growth.shape, p=probabilities)):
        vectors = np.einsum("wij,wj->wi", matrices[chosen], vectors)
        growth[step] = np.maximum(np.sqrt((vectors**2).sum(axis=1)), 1e-150)
        vectors /= growth[step, :, None]
    exponents = np.log(growth[_STEPS // 6 :]).mean(axis=0)
    return float(exponents.mean()), float(exponents.std() / math.sqrt(_WALKERS))
