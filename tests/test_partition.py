"""The dynamic programme, against a plain recursion."""

import functools

import numpy as np
import pytest
import skimage.data

from fic.codec.matching.cells import cell_at, new_cells
from fic.codec.matching.flat_prices import Rates, keys_of
from fic.codec.matching.leads import no_leads
from fic.codec.matching.plane import range_plane
from fic.codec.matching.prices import KEYS, choice_key, prior_prices
from fic.codec.matching.sight import plain_sight
from fic.codec.model.blocks import SHAPES
from fic.codec.model.code import PlaneHeader
from fic.codec.model.modes import Mode, Smoothing
from fic.encode import compress_picture
from fic.encoder.settings import Settings
from fic.imaging.picture import Picture
from fic.partition import Partitioner, flat_partition
from fic.support.kernels.workers import Workers

RNG = np.random.default_rng(3)
IMAGE = RNG.integers(60, size=(8, 8)).repeat(8, 0).repeat(8, 1) + RNG.integers(25, size=(64, 64))
RANGES, HEADER = range_plane(np.uint16(257 * IMAGE)), PlaneHeader(64, 64, 1, 3, Smoothing.NONE)
LAMBDA, PRICE, TOLL = 40.0, 2.0, 0.5
RATES = Rates(np.full(KEYS, PRICE, np.float32), np.float32([1 / LAMBDA]), 3.0, TOLL, plain_sight())


def flat(y, x, log_h, log_w):
    block = IMAGE[y:, x:][: 1 << log_h, : 1 << log_w]
    error = block.var() + (block.mean() - round(4 * block.mean()) / 4) ** 2
    return block.size * error / LAMBDA + 2 * PRICE


def least_cost(leaf):
    @functools.cache
    def cheapest(y, x, log_h, log_w):
        splits = []
        if log_h > 0 and log_w - log_h < 2:
            splits.append([(top, x, log_h - 1, log_w) for top in (y, y + (1 << (log_h - 1)))])
        if log_w > 0 and log_h - log_w < 2:
            splits.append([(y, left, log_h, log_w - 1) for left in (x, x + (1 << (log_w - 1)))])
        costs = [PRICE + TOLL + sum(cheapest(*half) for half in halves) for halves in splits]
        return min([leaf(y, x, log_h, log_w), *costs])

    return cheapest(0, 0, 6, 6)


def test_the_flat_partition_is_the_cheapest_tree():
    code = flat_partition(RANGES, HEADER, RATES, Workers(1))
    leaves = code.blocks[["y", "x", "log_h", "log_w"]].tolist()
    cost = sum(flat(*leaf) for leaf in leaves) + (PRICE + TOLL) * (len(leaves) - 1)
    assert cost == pytest.approx(least_cost(flat), rel=1e-4)


@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (3, 2)])
def test_a_thin_tree_has_more_nodes_than_twice_its_blocks(shape):
    image = np.uint16(65535 * (np.indices(shape).sum(0) % 2))
    rates = RATES._replace(per_errors=np.ones(2, np.float32), prices=RATES.prices.copy())
    rates.prices[choice_key(1, 0, 0) : choice_key(SHAPES, 0, 0) : 3] = 1e4  # all but single pixels
    header, rates = PlaneHeader(*shape, 1, 3, Smoothing.NONE), rates._replace(least_split_bits=-1.0)
    code = flat_partition(range_plane(image), header, rates, Workers(1))
    assert len(code.tree) > 2 * len(code.blocks)


def test_the_leads_costs_count_too():
    leads = no_leads(1)
    leads["cost"][0, 8:, 8:] = RNG.uniform(10, 150, size=(24, 24))

    def leaf(y, x, log_h, log_w):
        place = 0, (64 + y) >> log_h, (64 + x) >> log_w
        lead = leads["cost"][place] + PRICE if min(log_h, log_w) >= 2 else np.inf
        return min(flat(y, x, log_h, log_w), lead)

    partitioner = Partitioner(RANGES, HEADER, RATES, leads, 1)
    partitioner.solve(0, 1)
    assert cell_at(partitioner.cells[0], 1, 1).cost == pytest.approx(least_cost(leaf), rel=1e-4)
    assert least_cost(leaf) < 0.9 * least_cost(flat)


@pytest.mark.parametrize("shape", [(128, 128), (100, 117)])
def test_tiles_are_priced_as_single_nodes_are(shape):
    samples = np.uint16(257) * skimage.data.camera()[100:, 200:][: shape[0], : shape[1]]
    header, leads = PlaneHeader(*shape, 20 * 4096, 3, Smoothing.NONE), no_leads(4)
    leads["cost"][:, 4:, 4:] = RNG.uniform(10, 300, size=(4, 28, 28))
    per_errors = np.full(4, 1 / 32, np.float32)
    rates = RATES._replace(prices=prior_prices(Mode.FRACTAL), per_errors=per_errors)

    def costs(pinned):
        partitioner = Partitioner(range_plane(samples, pinned), header, rates, leads, 4)
        partitioner.solve(0, 4)
        return [cell_at(cells, 1, 1).cost for cells in partitioner.cells]

    # A table of pinned samples, though it has none, makes every node be priced singly.
    assert costs(None) == pytest.approx(costs(np.zeros(shape, bool)), rel=1e-3)


def test_a_code_s_keys_are_those_that_priced_it():
    prices = prior_prices(Mode.FRACTAL)
    rates = RATES._replace(prices=prices, toll=0.0)
    code, partitioner = (
        flat_partition(RANGES, HEADER, rates, Workers(1)),
        Partitioner(RANGES, HEADER, rates, None, 1),
    )
    partitioner.solve(0, 1)
    leaves = code.blocks[["y", "x", "log_h", "log_w"]].tolist()
    cost = (
        sum(flat(*leaf) - 2 * PRICE for leaf in leaves)
        + prices[np.concatenate(keys_of(RANGES, code))].sum()
    )
    assert cost == pytest.approx(cell_at(partitioner.cells[0], 1, 1).cost, rel=1e-3)


@pytest.mark.parametrize("shape", [(1, 300), (300, 3), (130, 150)])
def test_no_cell_is_read_before_it_is_filled(monkeypatch, shape):
    picture = skimage.data.camera()[100:, 150:][: shape[0], : shape[1]]

    def file_with(litter):
        def littered(roots):
            cells = new_cells(roots)
            cells.fill(litter)
            return cells

        monkeypatch.setattr("fic.partition.new_cells", littered)
        return compress_picture(Picture(picture), Settings(exact_if_smaller=False), 1).data

    assert file_with(-1e9) == file_with(np.nan) == file_with(0)
