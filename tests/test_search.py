"""The fast search and the partition, against plain exhaustive ones."""

import numpy as np
import pytest

from fic.kernels.workers import Workers
from fic.matching.plane import domain_plane, range_plane
from fic.matching.prices import KEYS, UNUSED
from fic.model.code import PlaneHeader
from fic.model.domains import CONTRASTS
from fic.model.tree import Node
from fic.partition import Rates, partition
from fic.search import MAPPED_SHAPES, SHAPE_PAIRS, Scope, search, slot_of


@pytest.fixture(scope="module")
def image(photo):
    return photo[90:224, 180:325] * np.uint16(256)  # so that the shrunk picture is exact


def find(image, log_reach, log_cells):
    ranges, domains = range_plane(image), domain_plane(image)
    return search(ranges, domains, Scope(SHAPE_PAIRS, log_reach, log_cells), 2.0**16, Workers(1))


def exhaustive_gain(image, node, reach):
    y, x, h, w = node.y, node.x, 1 << node.log_h, 1 << node.log_w
    block = image[y : y + h, x : x + w] - image[y : y + h, x : x + w].mean()
    patterns = []
    for transposed, (tall, wide) in enumerate([(h, w), (w, h)]):
        row, column = (y + h // 2) // tall, (x + w // 2) // wide
        for top in range(max(row - reach, 0) * tall, (row + reach) * tall, tall):
            for left in range(max(column - reach, 0) * wide, (column + reach) * wide, wide):
                domain = image[top : top + 2 * tall, left : left + 2 * wide]
                if domain.shape == (2 * tall, 2 * wide):
                    small = domain.reshape(tall, 2, wide, 2).mean(axis=(1, 3)) - domain.mean()
                    small = small.T if transposed else small
                    patterns += [small, small[::-1], small[:, ::-1], small[::-1, ::-1]]
    s = np.concatenate([CONTRASTS, -CONTRASTS])[:, None, None, None]
    return (block**2).sum() - ((s * np.array(patterns) - block) ** 2).sum(axis=(2, 3)).min()


def compare(image, matches, shapes, ring):
    rng, pairs = np.random.default_rng(0), []
    for log_h, log_w in shapes:
        for _ in range(4):
            row, column = rng.integers(np.array(image.shape) >> [log_h, log_w]).tolist()
            node = Node(row << log_h, column << log_w, log_h, log_w)
            slot = slot_of(matches, node, image.shape[1])
            found = matches.candidates[slot]["gain"][: ring + 1].max() if slot >= 0 else 0
            pairs.append((found, exhaustive_gain(image, node, 1 << ring)))
    return np.array(pairs).T


@pytest.mark.parametrize(("log_reach", "ring"), [(2, 2), (3, 0), (3, 1), (3, 3), (4, 4)])
def test_small_blocks_get_the_very_best_map_of_each_ring(image, log_reach, ring):
    shapes = [shape for shape in MAPPED_SHAPES if sum(shape) <= 6]
    found, best = compare(image, find(image, log_reach, 6), shapes, ring)
    assert found == pytest.approx(best, rel=1e-4, abs=2**16)


def test_large_blocks_get_nearly_the_best_and_never_claim_more(image):
    shapes = [shape for shape in MAPPED_SHAPES if sum(shape) > 4]
    found, best = compare(image, find(image, 3, 4), shapes, 3)
    assert (found <= best * 1.0001 + 2**16).all()
    assert found.sum() > 0.95 * best.sum()


def test_the_partition_is_the_cheapest_tree():
    """With every decision at 2 bits and exact means, the optimum is a short recursion."""
    rng = np.random.default_rng(3)
    image = rng.integers(60, size=(8, 8), dtype=np.uint8).repeat(8, 0).repeat(8, 1)
    image += rng.integers(25, size=image.shape, dtype=np.uint8)
    image = image * np.uint16(257)
    matches, weight, known = find(image, 3, 6), 40.0 * 257**2, {}

    def leaf(node, mapped):
        block = image[node.y :, node.x :][: 1 << node.log_h, : 1 << node.log_w]
        flat = block.size * (
            block.var() + (block.mean() - round(4 / 257 * block.mean()) * 257 / 4) ** 2
        )
        if not mapped:
            return flat / weight + 4
        slot = slot_of(matches, node, 64) if min(node[2:]) > 0 else -1
        gain = matches.candidates[slot]["gain"].max() if slot >= 0 else -np.inf
        return (flat - gain) / weight + 8

    def cheapest(node):
        if node not in known:
            y, x, log_h, log_w = node
            costs = [leaf(node, False), leaf(node, True)]
            if log_h > 0 and log_w - log_h < 2:
                tops = (y, y + (1 << (log_h - 1)))
                costs.append(2 + sum(cheapest(Node(top, x, log_h - 1, log_w)) for top in tops))
            if log_w > 0 and log_h - log_w < 2:
                lefts = (x, x + (1 << (log_w - 1)))
                costs.append(2 + sum(cheapest(Node(y, left, log_h, log_w - 1)) for left in lefts))
            known[node] = min(costs)
        return known[node]

    prices, weights = np.full(KEYS, 2, np.float32), np.array([weight], np.float32)
    header = PlaneHeader(64, 64, 1, 3, 0)
    code, keys = partition(
        range_plane(image), matches, header, Rates(prices, weights, 3.0), Workers(1)
    )
    leaves = code.blocks[["y", "x", "log_h", "log_w", "contrast_level"]].tolist()
    cost = sum(leaf(Node(*place), level) for *place, level in leaves) + 2 * (len(leaves) - 1)
    assert cost == pytest.approx(cheapest(Node(0, 0, 6, 6)), rel=1e-4)
    assert (keys.blocks == UNUSED).any(axis=1).tolist() == [level == 0 for *_, level in leaves]
