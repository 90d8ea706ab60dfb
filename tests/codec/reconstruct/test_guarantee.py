"""The guarantee, on random valid files. The exact operator is rebuilt here, in float64."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_codes import random_file, seeds, unwrap

import fic
from fic.codec.format import stream
from fic.codec.model.domains import CONTRASTS
from fic.codec.prediction.fixed_point import GRID
from fic.codec.prediction.same_size_maps import paint_copies
from fic.codec.prediction.synthesis import details_of
from fic.codec.reconstruct.listing import listing_of
from fic.codec.reconstruct.operator import ROUNDING
from fic.codec.reconstruct.plane_operator import PlaneOperator

scales = st.sampled_from([1, 1, 2, 3])


def exact_operator(data, scale):
    """From the file's table of maps: 2:1 maps in float64, and same-size maps in integers."""
    (packed,) = unwrap(data)[1]
    plane = PlaneOperator(packed)
    listing, shape = listing_of(plane), np.multiply(plane.shape, scale)
    index = np.arange(shape.prod()).reshape(shape)
    source, (s, o, sketch) = np.zeros_like(index), np.zeros((3, *shape))
    same_size, parts = np.zeros(shape, bool), []
    for number, (region, operator) in enumerate(plane.parts):
        place = tuple(slice(axis.start * scale, axis.stop * scale) for axis in region)
        details, sketched = details_of(operator.code, scale), stream.read(packed.part(number))[1]
        o[place] = details if details.size else 0
        if sketched:
            sketch[place] = sketched.picture.repeat(scale, 0).repeat(scale, 1)
            made = operator.code.blocks[operator.numbers]
            parts.append((place, made, operator.copy_offsets, details))
    for one, kind in zip(listing.blocks, listing.types, strict=True):
        y, x, height, width, top, left, tall, wide = (scale * n for n in one.tolist()[:8])
        block, turn = np.s_[y : y + height, x : x + width], one["isometry"]
        s[block], same_size[block] = one["s"], kind in ("copied", "extended")
        o[block] += one["o"]
        if kind == "mapped":
            corners = index[top : top + tall : 2, left : left + wide : 2]
            corners = corners.T if turn & 4 else corners
            source[block] = corners[:: -1 if turn & 2 else 1, :: -1 if turn & 1 else 1]

    def apply(picture, stages=2):
        read, steps = np.where(same_size, sketch, picture), (0, 1, shape[1], shape[1] + 1)
        means = sum(read.take(source + step, mode="clip") for step in steps) / 4
        result = np.clip(s * means + o, 0, 255)
        for place, made, offsets, details in parts * (stages - 1):
            # On their grid, float32 holds every value exactly.
            on_grid = np.float32(np.floor(result[place] * GRID) / GRID)
            paint_copies(made, offsets, details, scale, on_grid)
            result[place] = np.where(same_size[place], on_grid, result[place])
        return result

    return apply


def exact_attractor(data, scale=1):
    apply, picture = exact_operator(data, scale), noise(fic.Maps(data), 0, scale)
    for _ in range(400):  # 255 · (15/16)**400 < 1e-8
        picture, before = apply(picture, 1), picture
        if distance(picture, before) < 1e-10:
            break
    return apply(picture)


def noise(maps, seed, scale=1):
    shape = [side * scale for side in maps.shape]
    return np.random.default_rng(seed).uniform(0, 255, shape).astype(np.float32)


def distance(first, second):
    return np.abs(np.asarray(first, float) - second).max()


def test_the_format_can_spell_no_contrast_of_one_or_more():
    assert CONTRASTS.max() == 15 / 16


@settings(max_examples=60)
@given(seeds, scales)
def test_one_step_is_the_documented_map_up_to_the_stated_rounding(seed, scale):
    data = random_file(seed)
    maps, exact = fic.Maps(data), exact_operator(data, scale)
    picture = noise(maps, seed, scale)
    snapping = 2**-14 if len(maps.copies) + len(maps.extensions) else 0
    assert distance(maps.apply(picture), exact(picture)) <= ROUNDING / 2 + snapping


@given(seeds, scales)
def test_distances_shrink_by_the_contraction_factor(seed, scale):
    maps = fic.Maps(random_file(seed))
    assert maps.contraction_factor == np.abs(maps.blocks["s"]).max() < 1
    first = noise(maps, seed, scale)
    # A constant shift is the worst case: averaging does not shrink it.
    for second in (noise(maps, seed + 1, scale), np.minimum(first + 3, 255)):
        after = distance(maps.apply(first), maps.apply(second))
        assert after <= maps.contraction_factor * distance(first, second) + ROUNDING


@settings(max_examples=60)
@given(seeds)
def test_every_start_reaches_the_same_picture(seed):
    data = random_file(seed)
    maps, truth = fic.Maps(data), exact_attractor(data)
    for start in (None, 0, 255, noise(maps, seed)):
        assert distance(maps.attractor(start), truth) <= 0.5
        assert distance(maps.attractor(start, tolerance=0.005), truth) <= 0.005


@settings(max_examples=50)
@given(seeds, scales)
def test_the_reported_bound_is_never_below_the_true_distance(seed, scale):
    data = random_file(seed, largest=90)
    maps, truth = fic.Maps(data), exact_attractor(data, scale)
    for start in (None, 0, 255, noise(maps, seed, scale)):
        for step in islice(maps.iterate(start, scale=scale), 60):
            assert distance(step.point, truth) <= step.bound


@settings(max_examples=60)
@given(seeds)
def test_the_collage_bound_holds(seed):
    data = random_file(seed)
    maps, truth = fic.Maps(data), exact_attractor(data)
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


def test_decompress_is_the_finished_attractor(crop_file, each_decoder):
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
