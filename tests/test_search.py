"""The fast search for 2:1 domains, against a plain exhaustive one."""

import numpy as np
import pytest

from fic.codec.matching.plane import domain_plane, range_plane
from fic.codec.model.domains import CONTRASTS
from fic.codec.model.tree import Node
from fic.search import MAPPED_SHAPES, SHAPE_PAIRS, Scope, search, slot_of
from fic.support.kernels.workers import Workers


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
                bottom, right = top + 2 * tall, left + 2 * wide
                painted = bottom <= y // 64 * 64 or (bottom <= y + h and right <= x + w)
                if painted and domain.shape == (2 * tall, 2 * wide):
                    small = domain.reshape(tall, 2, wide, 2).mean(axis=(1, 3)) - domain.mean()
                    small = small.T if transposed else small
                    patterns += [small, small[::-1], small[:, ::-1], small[::-1, ::-1]]
    if not patterns:
        return 0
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
