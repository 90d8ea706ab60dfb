"""Which domains each block is compared with.

A search is given a pool, prepares what it needs, and returns a function that makes a `Matcher`
compare its queries with some of that pool.
"""

import annotationlib
import inspect
from collections.abc import Callable, Iterable
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from fic.codec.model.textbook_code import turned
from fic.support.arrays import Array, Floats
from fic.support.kernels.workers import spans
from fic.support.plurals import counted
from fic.textbook.matching import UNDO, Matcher, Pool, centred

Finder = Callable[[Matcher], None]
OwnSearch = Callable[..., Iterable[ArrayLike]]

_LISTS_AT_ONCE = 256
_WORTH_A_PRODUCT = 4096  # pairs, times the side of a block
_ORDERS, _REVERSED = 64, 63  # an order has one bit for each of the six pairs of quadrants
_SHADE, _MIDRANGE, _EDGE = range(3)
_SHADE_DEVIATION, _EDGE_STEP = 3, 20  # grey levels
NEIGHBOURS = 16
_FLAT = 1e-3  # a shorter domain is flat but for rounding
_SLACK = 2.0  # a neighbour may be 1 + this times as far as the true one, which saves much time


def full(pool: Pool) -> Finder:
    """Every domain, in every isometry."""
    return lambda matcher: matcher.compare_all(
        np.arange(len(matcher.queries)), pool, np.arange(len(pool))
    )


def fisher(pool: Pool) -> Finder:
    """Only the domains of the block's own class (Fisher, "Fractal Image Compression", chapter 3).

    A class is the order of the four quadrants' means, with the order of their variances. That
    makes 24 · 24 classes, or Fisher's 72 if blocks that differ by an isometry count as one. With
    fewer isometries, less of the variances' order counts, so that 72 remain. A negative s reverses
    the order of the means, so each query is in two classes.
    """
    if not len(varied := pool.varied()):
        return _nothing
    by_means, by_variances = np.hstack(
        [_orders(piece, pool.isometries) for piece in pool.pieces(varied)]
    )
    in_class, by_means_alone = _grouped(by_means * _ORDERS + by_variances), _grouped(by_means)

    def find(matcher: Matcher) -> None:
        means, variances = _orders(matcher.queries, pool.isometries)
        classes = np.concatenate([means, _REVERSED - means]) * _ORDERS + np.tile(variances, 2)
        few = [np.zeros((2, 0), np.int64)]  # the pairs of classes too small for a matrix product
        for number, members in _grouped(classes).items():
            # A small pool leaves classes empty, and then the order of the means must do.
            places = in_class.get(number, by_means_alone.get(number // _ORDERS, members[:0]))
            queries, domains = members % len(means), varied[places]
            if len(queries) * len(domains) * pool.width > _WORTH_A_PRODUCT:
                matcher.compare_all(queries, pool, domains)
            else:
                few.append(np.array([queries.repeat(len(domains)), np.tile(domains, len(queries))]))
        queries, domains = np.hstack(few)
        matcher.compare_pairs(queries, pool, domains)

    return find


def _nothing(matcher: Matcher) -> None:
    """The search of a pool whose domains are all flat."""


def _orders(blocks: Floats, isometries: int) -> Array:
    """The order of the quadrants' means, and one of 3 · `isometries` kinds of their variances."""
    blocks = blocks - blocks.mean(axis=(1, 2), keepdims=True)
    means = _reduced(blocks, 2, 2).reshape(-1, 4)
    variances = _reduced(blocks**2, 2, 2).reshape(-1, 4) - means**2
    pairs = enumerate(combinations(range(4), 2))
    by_means = sum((means[:, a] > means[:, b]) << bit for bit, (a, b) in pairs)
    _, third, second, first = np.argsort(variances, kind="stable").T
    top_two = (1 << first) + (1 << second)
    kinds = {
        8: 16 * first + 4 * second + third,
        4: 4 * first + second,
        2: top_two,
        1: np.minimum(top_two, 0b1111 - top_two),
    }
    return np.stack([by_means, kinds[isometries]])


def _grouped(classes: Array) -> dict[int, Array]:
    """By class, the places at which it occurs."""
    order = np.argsort(classes, kind="stable")
    names, starts = np.unique(classes[order], return_index=True)
    return dict(zip(names.tolist(), np.split(order, starts[1:]), strict=True))


def jacquin(pool: Pool) -> Finder:
    """Only the domains of the block's own kind (Jacquin, 1992).

    A shade block is nearly flat, and gets no domain. An edge block is compared with the edge
    domains in every isometry, and a midrange block with the midrange domains as they lie.
    """
    kinds = np.concatenate([_kinds(piece) for piece in pool.pieces(np.arange(len(pool)))])

    def find(matcher: Matcher) -> None:
        queries = np.arange(len(matcher.queries)).reshape(-1, pool.isometries)
        own = _kinds(matcher.queries[queries[:, 0]])
        for kind, turns in ((_MIDRANGE, 1), (_EDGE, pool.isometries)):
            # In a small pool a kind may be missing, and then the other must do.
            domains = np.flatnonzero(kinds == kind if kind in kinds else kinds != _SHADE)
            matcher.compare_all(queries[own == kind, :turns].ravel(), pool, domains)

    return find


def _kinds(blocks: Floats) -> Array:
    """An edge has enough large steps between neighbouring pixels to cross half of the block."""
    steps = sum((abs(np.diff(blocks, axis=axis)) >= _EDGE_STEP).sum(axis=(1, 2)) for axis in (1, 2))
    kinds = np.where(2 * steps >= max(blocks.shape[1:]), _EDGE, _MIDRANGE)
    return np.where(blocks.std(axis=(1, 2)) < _SHADE_DEVIATION, _SHADE, kinds)


def saupe(pool: Pool) -> Finder:
    """The nearest neighbours in a k-d tree (Saupe, Data Compression Conference, 1995).

    Take the mean off a block and scale it to length 1. The least-squares error between two blocks
    then rises with the distance from the one to the other or to its negative, whichever is nearer.
    The tree holds blocks reduced to 4×4, each turned to a standard orientation, so that one
    look-up for each sign serves all isometries.
    """
    from scipy.spatial import KDTree

    rows, columns = _feature_shape(pool.height, pool.width)
    small = pool.reduced(_shares(pool.height, rows), _shares(pool.width, columns))
    features, lengths = _normalised(small)
    if not len(varied := np.flatnonzero(lengths > _FLAT)):
        return _nothing
    points, domain_turns = _oriented(features[varied], pool.isometries)
    tree = KDTree(points, leafsize=32, compact_nodes=False, balanced_tree=False)
    ranks = list(range(1, min(NEIGHBOURS, len(varied)) + 1))

    def find(matcher: Matcher) -> None:
        features = _normalised(_reduced(matcher.queries[:: pool.isometries], rows, columns))[0]
        unturned = np.arange(len(features))[:, None] * pool.isometries
        for sign in (1, -1):
            wanted, block_turns = _oriented(sign * features, pool.isometries)
            domains = tree.query(wanted, ranks, eps=_SLACK)[1]
            isometries = _THEN[domain_turns[domains], np.take(UNDO, block_turns)[:, None]]
            matcher.compare_pairs((unturned + isometries).ravel(), pool, varied[domains].ravel())

    return find


def _composition_table() -> Array:
    """[a, b] is the isometry that does a and then b."""
    square = np.arange(4).reshape(2, 2)
    results = [turned(square, one).tolist() for one in range(8)]
    twice = (turned(turned(square, a), b).tolist() for a, b in np.ndindex(8, 8))
    return np.reshape([results.index(one) for one in twice], (8, 8))


_THEN = _composition_table()


def _feature_shape(height: int, width: int) -> tuple[int, int]:
    """4×4, or for a thin block as many cells in another shape."""
    return min(height, 16 // min(width, 4)), min(width, 16 // min(height, 4))


def _normalised(blocks: Floats) -> tuple[Floats, Floats]:
    """Each without its mean and at length 1, and the length that it had."""
    rows, _, spreads = centred(blocks)
    scaled = np.asarray(rows / np.sqrt(spreads + 1e-6)[:, None], np.float32)
    return scaled.reshape(blocks.shape), np.sqrt(spreads)


def _oriented(features: Floats, isometries: int) -> tuple[Floats, Array]:
    """Each turned so that it is most like one fixed slope, and the isometry that does so."""
    y, x = np.indices(features.shape[1:], np.float32)
    slopes = [turned(np.asarray(2 * y + x), UNDO[one]).ravel() for one in range(isometries)]
    chosen = (features.reshape(len(features), -1) @ np.transpose(slopes)).argmax(axis=1)
    points = np.empty_like(features)
    for one in range(isometries):
        points[chosen == one] = turned(features[chosen == one], one)
    return points.reshape(len(points), -1), chosen


def _shares(pixels: int, cells: int) -> Floats:
    """The matrix that takes the means of equal cells, which may cut through pixels."""
    parts = np.eye(cells, dtype=np.float32).repeat(pixels, 1).reshape(cells, pixels, cells)
    return np.asarray(parts.sum(2) / pixels)


def _reduced(blocks: Floats, rows: int, columns: int) -> Floats:
    shares = np.kron(_shares(blocks.shape[1], rows), _shares(blocks.shape[2], columns))
    return np.asarray((blocks.reshape(len(blocks), -1) @ shares.T).reshape(-1, rows, columns))


def own(search: OwnSearch, pool: Pool) -> Finder:
    """The candidates that a user's function names."""
    domains, domain_places = pool[np.arange(len(pool))], pool.places(np.arange(len(pool)))
    domains.flags.writeable = domain_places.flags.writeable = False

    def find(matcher: Matcher) -> None:
        matcher.queries.flags.writeable = False
        block_places = matcher.places.repeat(pool.isometries, axis=0)
        places = asked_for(search, block_places=block_places, domain_places=domain_places)
        lists = _checked(
            search(matcher.queries, domains, **places), len(matcher.queries), len(pool)
        )
        for start, stop in spans(len(lists), _LISTS_AT_ONCE):
            queries = np.repeat(np.arange(start, stop), [len(one) for one in lists[start:stop]])
            matcher.compare_pairs(queries, pool, np.concatenate(lists[start:stop]))

    return find


def asked_for(search: OwnSearch, **offered: Array) -> dict[str, Array]:
    """Those of these arguments that a search names among its parameters."""
    try:
        # As text, since an annotation may name what is imported only for a type checker.
        signature = inspect.signature(search, annotation_format=annotationlib.Format.STRING)
    except ValueError:  # a compiled function may have no signature
        return {}
    names = list(signature.parameters)[2:]
    return {name: value for name, value in offered.items() if name in names}


def _checked(answer: Iterable[ArrayLike], blocks: int, domains: int) -> list[Array]:
    """For each block, the numbers of its candidates."""
    wanted = f"search must return numbers of domains in the pool for each block ({blocks} in all)"
    if not isinstance(answer, Iterable):
        raise TypeError(f"{wanted}; got {type(answer).__name__}")
    lists = [np.atleast_1d(one) for one in answer]
    if len(lists) != blocks:
        raise ValueError(f"{wanted}; got {counted(len(lists), 'entry', 'entries')}")
    for block, numbers in enumerate(lists):
        if numbers.ndim != 1 or (numbers.size and numbers.dtype.kind not in "iu"):
            raise TypeError(f"{wanted}; entry {block} holds {numbers.dtype}, shape {numbers.shape}")
        if numbers.size and not 0 <= numbers.min() <= numbers.max() < domains:
            stray = numbers[(numbers < 0) | (numbers >= domains)][0]
            raise ValueError(f"{wanted}, from 0 to {domains - 1}; entry {block} holds {stray}")
    return [numbers.astype(np.int64, copy=False) for numbers in lists]


SEARCHES: dict[str, Callable[[Pool], Finder]] = {
    "full": full,
    "fisher": fisher,
    "saupe": saupe,
    "jacquin": jacquin,
}
