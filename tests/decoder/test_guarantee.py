"""The guarantee, on random valid files. The exact operator is rebuilt here, in float64."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_codes import random_file, seeds

import fic
from fic.decoder.operator import ROUNDING, Operator
from fic.model.domains import CONTRASTS

scales = st.sampled_from([1, 1, 2, 3])


def exact_details(maps, scale):
    """A hybrid code's terms as a picture, from the decoder itself: the offsets are its to fix."""
    operator = Operator(maps._code)
    flat = operator._paint_flat(scale)
    return flat, operator._details.get(scale)


def exact_operator(maps, scale):
    """Built from the public description of the blocks and, if hybrid, the fixed details."""
    flat_blocks, details = exact_details(maps, scale)
    height, width = (side * scale for side in maps.shape)
    index = np.arange(height * width).reshape(height, width)
    source, s, o = np.zeros_like(index), np.zeros(index.shape), np.zeros(index.shape)
    for y, x, h, w, *domain, isometry, contrast, offset, _ in maps.blocks.tolist():
        block = np.s_[y * scale : (y + h) * scale, x * scale : (x + w) * scale]
        s[block], o[block] = contrast, offset
        if details is not None:
            o[block] = np.float32(offset) + details[block] if contrast else flat_blocks[block]
        if contrast:
            top, left, tall, wide = (number * scale for number in domain)
            corners = index[top : top + tall : 2, left : left + wide : 2]
            corners = corners.T if isometry & 4 else corners
            source[block] = corners[:: -1 if isometry & 2 else 1, :: -1 if isometry & 1 else 1]

    def apply(picture):
        flat = np.asarray(picture, float)
        means = (
            sum(flat.take(source + shift, mode="clip") for shift in (0, 1, width, width + 1)) / 4
        )
        return np.clip(s * means + o, 0, 255)

    return apply


def exact_attractor(maps, scale=1):
    apply, picture = exact_operator(maps, scale), noise(maps, 0, scale)
    for _ in range(400):  # 255 · (15/16)**400 < 1e-8
        picture, before = apply(picture), picture
        if distance(picture, before) < 1e-10:
            break
    return picture


def noise(maps, seed, scale=1):
    shape = [side * scale for side in maps.shape]
    return np.random.default_rng(seed).uniform(0, 255, shape).astype(np.float32)


def distance(first, second):
    return np.abs(np.asarray(first, float) - second).max()


def test_the_format_can_spell_no_contrast_of_one_or_more():
    assert CONTRASTS.max() == 15 / 16


@given(seeds, scales)
def test_one_step_is_the_documented_map_up_to_the_stated_rounding(seed, scale):
    maps = fic.Maps(random_file(seed))
    picture = noise(maps, seed, scale)
    assert distance(maps.apply(picture), exact_operator(maps, scale)(picture)) <= ROUNDING / 2


@given(seeds, scales)
def test_distances_shrink_by_the_contraction_factor(seed, scale):
    maps = fic.Maps(random_file(seed))
    assert maps.contraction_factor == np.abs(maps.blocks["s"]).max() < 1
    first = noise(maps, seed, scale)
    # A constant shift is the worst case: averaging does not shrink it.
    for second in (noise(maps, seed + 1, scale), np.minimum(first + 3, 255)):
        after = distance(maps.apply(first), maps.apply(second))
        assert after <= maps.contraction_factor * distance(first, second) + ROUNDING


@given(seeds)
def test_every_start_reaches_the_same_picture(seed):
    maps = fic.Maps(random_file(seed))
    truth = exact_attractor(maps)
    for start in (None, 0, 255, noise(maps, seed)):
        assert distance(maps.attractor(start), truth) <= 0.5
        assert distance(maps.attractor(start, tolerance=0.005), truth) <= 0.005


@settings(max_examples=50)
@given(seeds, scales)
def test_the_reported_bound_is_never_below_the_true_distance(seed, scale):
    maps = fic.Maps(random_file(seed, largest=90))
    truth = exact_attractor(maps, scale)
    for start in (None, 0, 255, noise(maps, seed, scale)):
        for step in islice(maps.iterate(start, scale=scale), 60):
            assert distance(step.point, truth) <= step.bound


@given(seeds)
def test_the_collage_bound_holds(seed):
    maps = fic.Maps(random_file(seed))
    truth = exact_attractor(maps)
    for picture in (noise(maps, seed), np.float32(np.clip(truth + 2, 0, 255)), np.float32(truth)):
        assert distance(picture, truth) <= maps.collage_bound(picture)


@given(seeds)
def test_the_blocks_tile_the_picture_and_domains_lie_inside_it(seed):
    maps = fic.Maps(random_file(seed))
    blocks, cover = maps.blocks, np.zeros(maps.shape, int)
    for y, x, height, width in blocks[["y", "x", "height", "width"]].tolist():
        cover[y : y + height, x : x + width] += 1
    assert (cover == 1).all()
    assert min(blocks["domain_y"].min(), blocks["domain_x"].min()) >= 0
    assert (blocks["domain_y"] + blocks["domain_height"]).max() <= maps.shape[0]
    assert (blocks["domain_x"] + blocks["domain_width"]).max() <= maps.shape[1]


def test_decompress_is_the_finished_attractor(crop_file):
    maps = fic.Maps(crop_file)
    assert np.array_equal(fic.decompress(crop_file), maps.finish(maps.attractor()))


def test_the_attractor_of_a_photograph_keeps_the_stored_means(crop_file):
    maps = fic.Maps(crop_file)
    picture = maps.attractor()
    boxes = maps.blocks[["y", "x", "height", "width"]].tolist()
    means = [picture[y : y + h, x : x + w].mean() for y, x, h, w in boxes]
    assert np.abs(means - maps.blocks["mean"]).mean() < 0.2


@pytest.mark.parametrize(
    ("start", "message"),
    [(np.zeros((5, 5)), "must have shape"), (300, "0 to 255"), (np.nan, "0 to 255")],
)
def test_a_start_outside_the_space_is_refused(crop_file, start, message):
    with pytest.raises(ValueError, match=message):
        fic.Maps(crop_file).iterate(start)
