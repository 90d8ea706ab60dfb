"""Colour, alpha, 16 bits, and the arrays and content that people really have."""

import io

import numpy as np
import pytest
import skimage.data
from PIL import Image, ImageDraw
from random_codes import lossy

import fic
from fic.encode import compress_picture
from fic.encoder.settings import Settings
from fic.imaging.picture import Picture

COLOUR = skimage.data.astronaut()[30:181, 150:290]
RNG = np.random.default_rng(0)
both_modes = pytest.mark.parametrize("hybrid", [False, True], ids=["fractal", "hybrid"])


def psnr(original, decoded, peak=255):
    assert (decoded.shape, decoded.dtype) == (original.shape, original.dtype)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(peak**2 / np.mean((original.astype(float) - decoded) ** 2))


def round_trip(image, **options):
    return fic.decompress(fic.compress(image, **options))


def soft_disc(shape, top=255):
    distance = np.hypot(*(np.indices(shape) - 70))
    alpha = np.rint(np.clip((65 - distance) / 25, 0, 1) * top)
    alpha[70, 70], alpha[3, 3], alpha[5, 9], alpha[75, 60] = 0, top, 1, top - 1
    return alpha.astype(np.uint8 if top == 255 else np.uint16)


@both_modes
def test_colour_meets_every_kind_of_target(hybrid):
    assert 31 < psnr(COLOUR, round_trip(COLOUR, hybrid=hybrid)) < 37
    assert psnr(COLOUR, round_trip(COLOUR, quality=100, hybrid=hybrid)) > 50
    assert 38 <= psnr(COLOUR, round_trip(COLOUR, psnr=38, hybrid=hybrid)) <= 38.2
    assert 0.485 <= 8 * len(fic.compress(COLOUR, bpp=0.5, hybrid=hybrid)) / (151 * 140) <= 0.5


def test_colour_is_far_smaller_than_jpeg():
    file = io.BytesIO()
    Image.fromarray(COLOUR).save(file, "JPEG", quality=60, optimize=True)
    target = psnr(COLOUR, np.asarray(Image.open(file)))
    assert len(fic.compress(COLOUR, psnr=target)) < 0.7 * len(file.getvalue())


@pytest.mark.parametrize("quality", [1, 50])
def test_grey_in_colour_gets_no_tint_and_costs_little(crop, quality):
    data = fic.compress(np.dstack([crop] * 3), quality=quality)
    assert np.ptp(fic.decompress(data), axis=2).max() == 0
    assert len(data) < 1.5 * len(fic.compress(crop, quality=quality)) + 30


@both_modes
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_past_the_finest_step_every_channel_is_exact(dtype, hybrid):
    top = 256 if dtype == np.uint8 else 4096
    image = RNG.integers(top, size=(20, 23, 4)).astype(dtype)
    with pytest.warns(fic.TargetWarning):
        assert np.array_equal(round_trip(image, psnr=300, hybrid=hybrid), image)


@both_modes
@pytest.mark.parametrize("quality", [1, 50, 90])
@pytest.mark.parametrize(("channels", "top"), [(2, 255), (4, 255), (4, 65535)])
def test_opaque_and_transparent_pixels_stay_so(channels, top, quality, hybrid):
    alpha = soft_disc(COLOUR.shape[:2], top)
    image = np.dstack([COLOUR[..., : channels - 1].astype(alpha.dtype) * (top // 255), alpha])
    decoded = round_trip(image, quality=quality, hybrid=hybrid)
    assert (decoded[..., -1][alpha == 0] == 0).all()
    assert (decoded[..., -1][alpha == top] == top).all()
    assert psnr(alpha, decoded[..., -1], top) > 24 + quality / 5


@pytest.mark.parametrize("scale", [0.5, 1.5, 3])
@pytest.mark.parametrize("top", [255, 65535])
def test_every_kind_decodes_at_other_scales(top, scale):
    alpha = soft_disc((140, 140), top)
    image = np.dstack([COLOUR[:140].astype(alpha.dtype) * (top // 255), alpha])
    decoded = fic.decompress(fic.compress(image), scale=scale)
    assert (decoded.shape, decoded.dtype) == ((140 * scale, 140 * scale, 4), alpha.dtype)
    assert (decoded[-1, -1, 3], decoded[int(55 * scale), int(80 * scale), 3]) == (0, top)
    middle = np.s_[int(50 * scale) : int(90 * scale)]
    means = decoded[middle, middle].mean(axis=(0, 1)), image[50:90, 50:90].mean(axis=(0, 1))
    assert means[0] == pytest.approx(means[1], rel=0.02)


@both_modes
@pytest.mark.parametrize(("low", "span"), [(0, 65535), (0, 4095), (30000, 700)])
def test_16_bits_come_back_at_their_own_range(crop, low, span, hybrid):
    shares = (crop - crop.min() + RNG.random(crop.shape)) / (np.ptp(crop) + 1.0)
    image = np.uint16(low + span * shares)
    peak, decoded = float(np.ptp(image)), round_trip(image, hybrid=hybrid)
    assert 31 < psnr(image, decoded, peak) < 37
    assert image.min() <= decoded.min() <= decoded.max() <= image.max()
    assert len(np.unique(decoded)) > 500
    assert 62 <= psnr(image, round_trip(image, psnr=62, hybrid=hybrid), peak) <= 62.2


def test_a_hot_pixel_does_not_coarsen_12_bit_data(crop):
    image = crop * np.uint16(16)
    image[5, 5] = 65535
    assert psnr(image, round_trip(image), 4095) > 27


@pytest.mark.parametrize("level", [0, 1234, 65535])
def test_a_flat_16_bit_picture_is_exact(level):
    image = np.full((9, 70), level, np.uint16)
    assert psnr(image, round_trip(image)) == np.inf


def test_arrays_of_every_make_give_the_same_file_and_are_left_alone(crop, crop_file):
    frozen = np.asfortranarray(crop)
    frozen.flags.writeable = False
    makes = [crop / 255, np.float32(crop / 255), (crop / 255).astype(">f8"), crop.astype(int)]
    makes += [crop[..., None], crop.repeat(2, axis=1)[:, ::2], frozen, np.array(crop)]
    for image in makes:
        before = image.copy()
        assert fic.compress(image) == crop_file
        assert np.array_equal(image, before)
    assert fic.compress(crop.tolist()) == crop_file
    deep = crop * np.uint16(200)
    assert fic.compress(deep.astype(">u2")) == fic.compress(deep.astype("i4")) == fic.compress(deep)
    assert np.array_equal(round_trip(crop > 99, quality=70), (crop > 99) * 255)


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "PA", "RGB", "RGBA", "RGBX", "YCbCr", "HSV"])
def test_pillow_images_of_every_mode_look_the_same(mode):
    image = Image.fromarray(COLOUR[:40, :50]).convert("P" if mode == "PA" else "RGB").convert(mode)
    decoded = Image.fromarray(round_trip(image, quality=95))
    assert psnr(*(np.asarray(one.convert("RGB")) for one in (image, decoded))) > 42
    assert image.mode == mode


@pytest.mark.parametrize(
    ("image", "error", "message"),
    [
        (np.zeros((0, 4)), ValueError, "empty"),
        (np.zeros(9), ValueError, "reshape"),
        (np.zeros((3, 9, 9)), ValueError, "moveaxis"),
        (np.zeros((2, 9, 9, 3)), ValueError, "one frame"),
        (np.full((4, 4), np.nan), ValueError, "nan_to_num"),
        (np.full((4, 4), np.inf), ValueError, "nan_to_num"),
        (np.array([[-3.4e38, 1.5, 2.5, 900]]), ValueError, "marks missing data"),
        (np.full((4, 4), 2**60), ValueError, "scale them first"),
        (np.zeros((4, 4), complex), TypeError, "real numbers"),
        (None, TypeError, "real numbers"),
        ("no such photo.png", FileNotFoundError, "no such photo"),
        (np.broadcast_to(0.5, (10**6, 10**6)), ValueError, "over the limit"),
    ],
)
def test_a_bad_image_is_named_with_its_remedy(image, error, message):
    with pytest.raises(error, match=message):
        fic.compress(image)


def hard_content():
    page = Image.new("RGB", (200, 96), "white")
    draw = ImageDraw.Draw(page)
    draw.rectangle((0, 0, 200, 18), "navy")
    for line, colour in enumerate(("white", "black", "red", "green", "blue")):
        draw.text((4, 4 + 18 * line), f"Line {line}: the collage theorem, 0123", colour)
    y, x = np.indices((96, 128))
    return {
        "noise": RNG.integers(256, size=(64, 80, 3), dtype=np.uint8),
        "checkerboard": np.uint8((y // 5 + x // 5) % 2 * 200 + 20),
        "ramp": np.uint8(1.3 * x + 0.9 * y),
        "text": np.array(page.convert("L")),
        "screenshot": np.array(page),
        "row": np.resize(skimage.data.camera()[200:], (1, 5000)),
        "column": np.resize(skimage.data.camera()[200:], (5000, 1)),
    }


HARD = hard_content()


@both_modes
@pytest.mark.parametrize("name", HARD)
def test_hard_content_meets_its_targets_and_improves_with_quality(name, hybrid):
    image, pixels = HARD[name], HARD[name].shape[0] * HARD[name].shape[1]
    files = [lossy(image, quality=quality, hybrid=hybrid) for quality in (10, 40, 70, 100)]
    fidelity = [min(psnr(image, fic.decompress(data)), 99) for data in files]
    assert fidelity == sorted(fidelity)
    assert fidelity[-1] >= 50
    assert [len(data) for data in files] == sorted(map(len, files))
    bpp = 4 * (len(files[0]) + len(files[1])) / pixels
    assert 0.97 * bpp <= 8 * len(lossy(image, bpp=bpp, hybrid=hybrid)) / pixels <= bpp
    settings = Settings(psnr=40, hybrid=hybrid, exact_if_smaller=False)
    data, overshot = compress_picture(Picture(image), settings, None)
    reached = psnr(image, fic.decompress(data))
    assert reached >= 40
    assert reached <= 40.2 or (overshot and name in ("ramp", "checkerboard"))  # few codes exist


@pytest.mark.parametrize(
    "image", [HARD["ramp"], HARD["checkerboard"][:60, :60], np.full((256, 256), 77, np.uint8)]
)
def test_regular_pictures_never_get_worse_or_smaller_with_more_quality(image):
    files = [fic.compress(image, quality=quality) for quality in (1, *range(10, 101, 10))]
    for measures in (
        [len(one) for one in files],
        [psnr(image, fic.decompress(one)) for one in files],
    ):
        assert measures == sorted(measures)


def test_each_plane_is_a_contraction_of_its_own():
    data = fic.compress(np.dstack([COLOUR, soft_disc(COLOUR.shape[:2])]))
    planes = [fic.Maps(data, plane=number) for number in range(4)]
    assert all(maps.contraction_factor < 1 for maps in planes)
    assert np.abs(planes[0].attractor(255) - COLOUR.mean(axis=2)).mean() < 5
    assert np.array_equal(planes[3].finish(planes[3].attractor()), fic.decompress(data)[..., 3])
    with pytest.raises(ValueError, match="planes 0 to 3"):
        fic.Maps(data, plane=4)
