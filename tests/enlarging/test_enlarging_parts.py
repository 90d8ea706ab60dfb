"""The kernels of enlarging, each against plain NumPy or Pillow."""

import numpy as np
import pytest
from PIL import Image

from fic.enlarging import filters, fitting, patches
from fic.enlarging.cells import Cell, cells_of
from fic.enlarging.filters import Axis
from fic.enlarging.nearest import NEAREST, nearest
from fic.enlarging.patches import FEATURES, Patches
from fic.support.kernels.workers import Workers


def noise(*shape, seed=0):
    return 255 * np.random.default_rng(seed).random(shape, np.float32)


def described(plane):
    result = Patches.empty(plane.size)
    patches.describe(plane, result)
    return result


@pytest.mark.parametrize(("height", "width"), [(25, 31), (90, 77)])
def test_resampling_is_pillows_away_from_the_edges(height, width):
    plane = noise(40, 50)
    ours = filters.resampled(
        plane, Axis(height, 40 / height), Axis(width, 50 / width), filters.LANCZOS
    )
    theirs = Image.fromarray(plane).resize((width, height), Image.Resampling.LANCZOS)
    assert np.abs(ours - theirs)[8:-8, 8:-8].max() < 0.01


@pytest.mark.parametrize("factor", [2, 4, 8])
def test_one_back_projection_is_enough(factor):
    small = noise(9, 20)
    large = filters.back_projected(noise(9 * factor, 20 * factor, seed=1), small)
    assert np.abs(filters.reduced(large, factor) - small).max() < 0.5


@pytest.mark.parametrize("turn", [np.fliplr, np.flipud, np.transpose, np.rot90, np.negative])
def test_a_patch_has_one_pose_however_it_lies(turn):
    plane, detail = noise(12, 12), noise(24, 24, seed=1)
    first, second = described(plane), described(turn(plane))
    patches.cut_details(detail, first)
    patches.cut_details(turn(detail), second)
    moved = np.abs(turn(np.arange(144).reshape(12, 12))).ravel()
    assert np.allclose(first.features[moved], second.features, atol=1e-4)
    assert np.allclose(first.details[moved], second.details, atol=1e-4)


def test_details_that_are_cut_apart_join_again():
    cut, detail = described(noise(9, 13)), noise(18, 26, seed=1)
    patches.cut_details(detail, cut)
    assert np.allclose(patches.joined_details(cut, 1 + noise(9, 13, seed=2)), detail, atol=1e-3)


def test_each_lane_gives_its_nearest_domain():
    ranges, domains = described(noise(4, 5)).features, described(noise(16, 16, seed=1)).features
    exact = ((ranges[:, None] - domains) ** 2).sum(axis=2).reshape(20, -1, NEAREST)
    found = nearest(ranges, domains)
    assert np.array_equal(found.domains, exact.argmin(axis=1) * NEAREST + np.arange(NEAREST))
    assert np.allclose(found.distances, exact.min(axis=1), atol=1e-5)


@pytest.mark.parametrize("plane", [noise(70, 70), np.tile(noise(1, 2), (70, 35))])
def test_cells_share_out_the_ranges_and_keep_like_with_like(plane):
    features, numbers = described(plane).features, np.arange(plane.size)
    cells = cells_of(Cell(numbers, numbers), features, features, Workers(1))
    assert sorted(np.concatenate([cell.ranges for cell in cells])) == list(numbers)
    for cell in cells:
        assert len(cell.domains) < plane.size / 3
        assert (features[cell.domains] == features[cell.ranges[0]]).all(axis=1).any()


def test_the_fit_is_the_least_squares_one():
    ranges, domains = described(noise(3, 7)), described(noise(4, NEAREST // 4, seed=1))
    patches.cut_details(noise(8, NEAREST // 2, seed=2), domains)
    errors = np.zeros(21, np.float32)
    fitting.fit(Cell(np.arange(21), np.arange(NEAREST)), ranges, domains, errors)

    shapes, details = domains.features[:, :FEATURES].astype(float), domains.details
    cell_ridge = fitting._CELL_RIDGE * NEAREST * np.eye(FEATURES)
    slopes = np.linalg.solve(shapes.T @ shapes + cell_ridge, shapes.T @ details)
    for number, shape in enumerate(ranges.features[:, :FEATURES]):
        distances = ((shapes - shape) ** 2).sum(axis=1)
        ridges = fitting._LEAST_RIDGE + fitting._RIDGE * distances**2 / distances.mean()
        weights = np.linalg.solve(shapes @ shapes.T + np.diag(ridges), shapes @ shape)
        misfit = shape - weights @ shapes
        assert np.allclose(ranges.details[number], weights @ details + misfit @ slopes, atol=0.01)
        assert errors[number] == pytest.approx(misfit @ misfit + ridges @ weights**2, rel=1e-3)
