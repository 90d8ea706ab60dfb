"""The textbook encoder, and the rest of fic on its files."""

import io
import itertools

import numpy as np
import pytest
from commands import run
from make_files import scene
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio as psnr

import fic
import fic.pillow
from fic.textbook import compress, measure


@pytest.fixture(scope="module")
def small(photo):
    return photo[120:184, 220:284]


def block_errors(data, picture):
    """The collage's squared error in each block."""
    maps = fic.Maps(data)
    errors = []
    for b in maps.blocks:
        d = picture[b["domain_y"] :, b["domain_x"] :][: b["domain_height"], : b["domain_width"]]
        made = b["o"]
        if b["s"]:
            d = d.reshape(len(d) // 2, 2, -1, 2).mean(axis=(1, 3))
            d = d.T if b["isometry"] & 4 else d
            made += b["s"] * d[:: 1 - (b["isometry"] & 2), :: 1 - 2 * (b["isometry"] & 1)]
        errors.append(
            ((picture[b["y"] :, b["x"] :][: b["height"], : b["width"]] - made) ** 2).sum()
        )
    return np.array(errors, float)


def brute_force(picture, size, step):
    corners = range(0, len(picture) - 2 * size + 1, step)
    pool = [np.zeros((size, size))]
    for y, x in itertools.product(corners, corners):
        d = picture[y : y + 2 * size, x : x + 2 * size].reshape(size, 2, size, 2).mean(axis=(1, 3))
        pool += [np.rot90(one, turns) for one in (d, d.T) for turns in range(4)]
    for y, x in itertools.product(range(0, len(picture), size), repeat=2):
        r, errors = picture[y : y + size, x : x + size], []
        for d in pool:
            s = ((r - r.mean()) * (d - d.mean())).mean() / d.var() if d.var() else 0
            s = min(max(round(16 * s), -15), 15) / 16
            offsets = np.linspace(-255 * max(s, 0), 255 - 255 * min(s, 0), 127)
            o = offsets[np.abs(offsets - (r - s * d).mean()).argmin()]
            errors.append(((s * d + o - r) ** 2).sum())
        yield min(errors)


def test_full_search_equals_a_brute_force_loop(small):
    picture = small[:32, :32]
    report = measure(picture, partition="grid", search="full", domain_step=3)
    assert report.comparisons == 16 * 36 * 8
    expected = list(brute_force(picture.astype(float), 8, 3))
    assert block_errors(report.data, picture) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("isometries", [1, 2, 4, 8])
def test_trying_every_pair_in_an_own_search_equals_full_search(small, isometries):
    def every(blocks, pool):
        assert (blocks.shape, pool.shape) == ((64 * isometries, 8, 8), (17 * 17, 8, 8))
        return np.tile(np.arange(len(pool)), (len(blocks), 1))

    options = {"partition": "grid", "isometries": isometries, "domain_step": 3}
    own, full = (measure(small, search=search, **options) for search in (every, "full"))
    assert own.comparisons == full.comparisons
    assert block_errors(own.data, small) == pytest.approx(block_errors(full.data, small), rel=1e-3)
    assert set(fic.Maps(full.data).blocks["isometry"]) == set(range(isometries))


@pytest.mark.parametrize("search", ["fisher", "saupe"])
@pytest.mark.parametrize(("isometry", "s"), list(enumerate([0.5, -0.5] * 4)))
def test_a_fast_search_finds_a_planted_map(search, isometry, s):
    picture = 8.0 * np.random.default_rng(isometry).integers(32, size=(64, 64))  # none is rounded
    d = picture[20:36, 40:56].reshape(8, 2, 8, 2).mean(axis=(1, 3))
    d = (d.T if isometry & 4 else d)[:: 1 - (isometry & 2), :: 1 - 2 * (isometry & 1)]
    picture[:8, :8] = s * (d - 128) + 128
    data = compress(picture.astype(np.uint8), partition="grid", search=search)
    found = fic.Maps(data).blocks[0][["domain_y", "domain_x", "isometry", "s"]]
    assert found.item() == (20, 40, isometry, s)


def test_the_fast_searches_give_up_little_for_far_fewer_comparisons(crop):
    full, *fast = (measure(crop, partition="grid", search=s) for s in ("full", "fisher", "saupe"))
    for one in fast:
        assert one.comparisons < full.comparisons / 50
        assert psnr(crop, fic.decompress(one.data)) > psnr(crop, fic.decompress(full.data)) - 2


@pytest.mark.parametrize("isometries", [1, 2, 4, 8])
def test_fisher_has_72_classes_with_any_isometries(isometries):
    noise = np.random.default_rng(0).integers(256, size=(160, 160), dtype=np.uint8)
    report = measure(noise, partition="grid", isometries=isometries, domain_step=2)
    blocks, domains, signs = 20**2, 73**2, 2
    assert report.comparisons == pytest.approx(blocks * domains * signs / 72, rel=0.1)


def test_a_tolerance_does_nearly_as_well_as_a_size(photo):
    picture = photo[::2, ::2]
    data = compress(picture, tolerance=40)
    sized = compress(picture, bpp=8 * len(data) / picture.size)
    assert psnr(picture, fic.decompress(data)) > psnr(picture, fic.decompress(sized)) - 0.3


def test_the_tolerance_holds_in_every_block_that_could_be_split(photo):
    picture = photo[64:192, 128:256]
    data = compress(picture, tolerance=6)
    sides = fic.Maps(data).blocks["height"]
    assert set(sides) == {4, 8, 16, 32}
    assert (block_errors(data, picture) / sides**2)[sides > 4].max() <= 6**2


@pytest.mark.parametrize(("picture", "bpp"), [(scene(), 1.2), (scene(3), 3), (None, 0.4)])
def test_a_size_is_met(crop, picture, bpp):
    picture = crop if picture is None else picture
    size = 8 * len(compress(picture, bpp=bpp)) / (picture.shape[0] * picture.shape[1])
    assert 0.97 * bpp <= size <= bpp


def test_a_search_can_ask_where_blocks_and_domains_lie(small):
    picture = small[:40]

    def nearest(blocks: OnlyForTypeCheckers, pool, domain_places, block_places):  # noqa: F821
        assert np.array_equal(blocks[::8], [picture[y:, x:][:8, :8] for y, x in block_places[::8]])
        return abs(block_places[:, None] - domain_places).sum(axis=2).argmin(axis=1)

    blocks = fic.Maps(compress(picture, partition="grid", search=nearest)).blocks
    mapped = blocks[blocks["s"] != 0]
    assert len(mapped) > 30
    assert np.array_equal(mapped["domain_y"], mapped["y"].clip(0, 24))
    assert np.array_equal(mapped["domain_x"], mapped["x"].clip(0, 48))


def test_a_rule_of_one_s_own_decides_the_splits(small):
    like_tolerance = compress(small, split=lambda blocks, errors: errors > 6 * 8 / len(blocks[0]))
    assert like_tolerance == compress(small, tolerance=6)
    data = compress(small, split=lambda blocks, _: [len(one) > 16 for one in blocks])
    assert set(fic.Maps(data).blocks["height"]) == {16}


def test_a_psnr_is_reached_or_warned_of(crop, small, tmp_path):
    Image.fromarray(crop).save(tmp_path / "a.png")
    run("encode", tmp_path / "a.png", "--textbook", "--psnr", 26)
    assert 26 <= psnr(crop, fic.decompress((tmp_path / "a.fic").read_bytes())) < 26.2
    with pytest.warns(fic.TargetWarning, match="90 dB cannot be met"):
        compress(small, psnr=90)


@pytest.mark.parametrize("bpp", [0.001, 50])
def test_a_size_out_of_reach_warns(small, bpp):
    with pytest.warns(fic.TargetWarning, match="cannot be met"):
        assert fic.decompress(compress(small, bpp=bpp)).shape == small.shape


@pytest.mark.parametrize("search", ["full", "fisher", "saupe"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (70, 3), (9, 8), (17, 33)])
def test_any_size_of_picture(shape, search):
    ramp = (np.indices(shape).sum(axis=0) + 90).astype(np.uint8)
    assert np.abs(fic.decompress(compress(ramp, search=search, tolerance=1)) - 1.0 * ramp).max() < 6


def test_grey_stays_grey_and_clear_stays_clear(small):
    alpha = np.where(np.arange(64) < 32, 0, 255).astype(np.uint8) * np.ones((64, 1), np.uint8)
    decoded = fic.decompress(compress(np.dstack([small, small, small, alpha])))
    assert np.ptp(decoded[..., :3], axis=2).max() <= 1
    assert np.array_equal(decoded[..., 3], alpha)


def test_from_grey_the_picture_sharpens_from_coarse_to_fine(small):
    maps = fic.Maps(compress(small, partition="grid", domain_step=8))
    for side, step in zip((8, 4, 2), maps.iterate(), strict=False):
        assert np.ptp(step.point.reshape(-1, side, 64 // side, side), axis=(1, 3)).max() == 0
        assert np.ptp(step.point.reshape(-1, 2 * side, 32 // side, 2 * side), axis=(1, 3)).max() > 9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"partition": "triangles"}, "grid, quadtree, hv or jacquin"),
        ({"partition": "hv", "min_block": 3}, "times a whole number up to 16"),
        ({"partition": "hv", "min_block": 2, "max_block": 64}, "times a whole number up to 16"),
        ({"partition": "hv", "split": print}, "split needs"),
        ({"partition": "hv", "means": "no"}, "True or False"),
        ({"partition": "jacquin", "block": 7}, "must be even"),
        ({"entropy": True}, "entropy needs"),
        ({"search": "quick"}, "full, fisher, saupe, jacquin or a function"),
        ({"block": 4}, "block needs"),
        ({"partition": "grid", "bpp": 1}, "a grid takes no bpp"),
        ({"partition": "grid", "min_block": 2}, "a grid takes no min_block"),
        ({"min_block": 6}, "min_block times"),
        ({"tolerance": 3, "bpp": 1}, "at most one target"),
        ({"tolerance": float("nan")}, "finite"),
        ({"psnr": 30, "split": print}, "got psnr and split"),
        ({"split": 3}, "must be a function"),
        ({"split": lambda blocks, errors: errors}, "True or False for each block"),
        ({"isometries": 3}, "1, 2, 4 or 8"),
        ({"domain_step": 0}, "domain_step must be from 1"),
        ({"offset_bits": 7.5}, "whole number"),
        ({"search": lambda blocks, pool: None}, "got NoneType"),
        ({"search": lambda blocks, pool: [[0]]}, "got 1 entry$"),
        ({"search": lambda blocks, pool: blocks[:, 0]}, "holds float32"),
        ({"search": lambda blocks, pool: [len(pool)] * len(blocks)}, "entry 0 holds"),
        ({"search": lambda blocks, pool: [[-1]] * len(blocks)}, "holds -1"),
    ],
)
def test_bad_options_are_named(small, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compress(small, **options)


@pytest.mark.parametrize(("search", "message"), [("full", "hours"), (print, "GB")])
def test_a_search_that_is_too_large_is_refused_with_the_option_to_change(search, message):
    with pytest.raises(ValueError, match=f"{message}.*domain_step"):
        compress(np.zeros((2000, 2000), np.uint8), search=search, domain_step=1)


def test_pillow_saves_and_opens_it_with_its_tags(small):
    file = io.BytesIO()
    Image.fromarray(small).save(file, "FIC", textbook=True, partition="grid", dpi=(300, 300))
    Image.open(file).verify()
    opened = Image.open(file)
    assert np.array_equal(opened, fic.decompress(compress(small, partition="grid")))
    assert opened.info["dpi"] == pytest.approx((300, 300), abs=0.01)


def test_the_command(small, tmp_path):
    Image.fromarray(small).save(source := tmp_path / "a.png")
    options = ("--textbook", "--partition", "grid", "--block", 4, "--search", "full", "--json")
    facts = run("encode", source, *options).facts
    report = measure(small, partition="grid", block=4, search="full")
    assert (tmp_path / "a.fic").read_bytes() == report.data
    assert facts["comparisons"] == report.comparisons
    assert "textbook: a grid of 4x4" in run("info", tmp_path / "a.fic").text
    assert run("info", tmp_path / "a.fic", "--json").facts["textbook"]["min_block"] == 4
    assert run("encode", source, "--block", 4).failed_with("--block needs --textbook")
    assert run("encode", source, "--textbook", "-q", 9).failed_with("--quality is not for")
    assert run("encode", source, "--textbook", "--block", 4).failed_with("--partition grid")


def test_the_command_runs_a_search_from_a_file(small, tmp_path):
    Image.fromarray(small).save(source := tmp_path / "a.png")
    options = ("--textbook", "--partition", "grid", "--search", script := tmp_path / "mine.py")
    script.write_text("def search(blocks, pool):\n    return [[0, 5]] * len(blocks)")
    (outcome,) = run("encode", source, *options, "-o", f"{tmp_path}/out/", "--json").facts
    assert outcome["comparisons"] == 64 * 8 * 2
    (tmp_path / "beside_search.py").write_text("FIRST = [0]")
    head = "from beside_search import FIRST\ndef search(blocks, pool, block_places):\n"
    script.write_text(head + "    return [FIRST] * len(block_places)")
    assert run("encode", source, *options, "--json").facts["comparisons"] == 64 * 8
    script.write_text("def search(blocks, pool):\n    return 1 / 0")
    assert run("encode", source, *options, "--force").failed_with(
        "failed at line 2: ZeroDivisionError"
    )


def cut_out(height, width, dtype):
    """A disc whose edge is hard on one side and soft on the other, and a few stray pixels."""
    y, x = np.indices((height, width))
    depth = 0.4 * max(height, width) - np.hypot(y - height / 2, x - width / 2)
    alpha = np.where(x < width / 2, depth > 0, (depth / 6).clip(0, 1))
    alpha.flat[::97] = 1 - alpha.flat[::97]
    return (np.dstack([x / width, alpha]) * np.iinfo(dtype).max).astype(dtype)


@pytest.mark.filterwarnings("ignore::fic.TargetWarning")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tolerance": 200},
        {"bpp": 0.01},
        {"partition": "grid"},
        {"partition": "grid", "block": 5},
        {"min_block": 3, "max_block": 12, "bpp": 12, "offset_bits": 2},
        {"partition": "hv", "min_block": 4, "max_block": 12},
        {"partition": "jacquin", "block": 6},
    ],
)
@pytest.mark.parametrize(("shape", "dtype"), [((45, 38), "u1"), ((33, 50), "u2"), ((1, 67), "u1")])
def test_clear_and_opaque_pixels_stay_so(options, shape, dtype):
    picture = cut_out(*shape, dtype)
    alpha, decoded = picture[..., 1], fic.decompress(compress(picture, **options))[..., 1]
    kept = np.isin(alpha, (0, np.iinfo(dtype).max))
    assert np.array_equal(decoded[kept], alpha[kept])


@pytest.mark.parametrize(("options", "bpp"), [({}, 2.5), ({"min_block": 6, "max_block": 24}, 6)])
def test_a_size_is_met_with_the_small_blocks_of_alpha(photo, options, bpp):
    picture = np.dstack([photo[100:196, 200:296], cut_out(96, 96, "u1")[..., 1]])
    assert 0.97 * bpp <= 8 * len(compress(picture, bpp=bpp, **options)) / 96**2 <= bpp


def test_a_size_too_small_gives_flat_blocks_of_the_largest_size(photo):
    picture = photo[100:197, 200:297]
    with pytest.warns(fic.TargetWarning):
        data = compress(picture, bpp=0.001)
    blocks = fic.Maps(data).blocks
    assert (len(blocks), blocks["s"].any()) == (16, False)
    assert len(compress(picture, bpp=8.001 * (len(data) + 1) / picture.size)) <= len(data) + 1
