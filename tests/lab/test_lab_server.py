"""The lab's server, asked as its page asks, and as it must not be asked."""

import base64
import io
import json
import socket
import time

import numpy as np
import pytest
from commands import run
from PIL import Image

import fic
from fic import attractors
from fic.attractors.drawing.canvas import COLOURS
from fic.lab.exchange import rows_of
from fic.lab.samples import SAMPLES
from fic.lab.server import make_app, make_server

HOME = "http://127.0.0.1:8642"
GASKET = rows_of(attractors.classic("sierpinski-right"))
QUARTERS = [[0.5, 0, 0, 0.5, x, y] for x in (0.1, 0.4) for y in (0.1, 0.4)]
SQUARE = [[0.2, 0.2], [0.8, 0.2], [0.8, 0.8], [0.2, 0.8], [0.2, 0.2]]
VIEW = {"window": [0, 0, 1, 1], "size": 128, "style": "set"}
TEXTBOOK = {"textbook": True, "partition": "grid", "block": 4, "search": "saupe"}


@pytest.fixture(scope="module")
def client():
    return make_app().test_client()


@pytest.fixture(scope="module")
def post(client):
    def post(route, files=None, **ask):
        parts = {name: (io.BytesIO(data), name) for name, data in (files or {}).items()}
        return client.post(f"/api/{route}", base_url=HOME, data={"ask": json.dumps(ask), **parts})

    return post


@pytest.fixture(scope="module")
def square(post):
    answer = post("collage/shape", strokes=[SQUARE], mode="auto").json
    assert answer["readAs"] == "outline"
    return {"mask": base64.b64decode(answer["mask"])}


def pixels(text):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(text))))


def saved(image, format_name="PNG"):
    file = io.BytesIO()
    image.save(file, format_name)
    return file.getvalue()


def test_it_listens_on_loopback_alone_and_names_a_port_in_use():
    server = make_server(0)
    try:
        assert (server.socket.family, server.socket.getsockname()[0]) == (
            socket.AF_INET,
            "127.0.0.1",
        )
        assert run("lab", "--port", server.port, "--no-browser").failed_with("is in use")
    finally:
        server.server_close()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": HOME}, 200),
        ({"Host": "localhost:8642", "Origin": "http://localhost:8642"}, 200),
        ({"Host": "example.test:8642"}, 403),
        ({"Host": "127.0.0.1.example.test:8642"}, 403),
        ({"Origin": "http://example.test"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_foreign_hosts_and_origins_are_refused(client, headers, status):
    assert client.get("/", base_url=HOME, headers=headers).status_code == status
    assert (
        client.post("/api/copier/catalogue", base_url=HOME, headers=headers).status_code == status
    )


def test_the_page_may_load_only_its_own_files(client):
    assert "default-src 'self'" in client.get("/", base_url=HOME).headers["Content-Security-Policy"]
    assert client.get("/static/../server.py", base_url=HOME).status_code == 404


def test_a_path_is_never_read(post, tmp_path, crop):
    Image.fromarray(crop).save(path := tmp_path / "mine.png")
    assert (
        "draw something"
        in post("collage/shape", picture=str(path), mode="auto").json["error"].lower()
    )
    assert "not a picture" in post("collage/shape", {"picture": bytes(path)}).json["error"].lower()


@pytest.mark.parametrize(
    ("route", "ask", "message"),
    [
        ("copier/facts", {"maps": []}, "1 to 64 lenses"),
        ("copier/facts", {"maps": GASKET * 30}, "1 to 64 lenses"),
        ("copier/facts", {"maps": [[1, 2]]}, "right count"),
        ("copier/facts", {"maps": [["x"] * 6]}, "must be numbers"),
        ("copier/facts", {"maps": [[float("nan")] * 6]}, "finite"),
        ("copier/facts", {"maps": [[10**400] * 6]}, "within"),
        ("copier/chaos", {"maps": GASKET, **VIEW, "points": 10**12}, "from 1 to"),
        ("copier/chaos", {"maps": GASKET, **VIEW, "size": 10**5, "points": 1}, "from 8 to 1600"),
        ("copier/chaos", {"maps": [[2, 0, 0, 2, 0, 0]], **VIEW, "points": 9}, "diverges"),
        (
            "copier/copy",
            {"maps": GASKET, "start": "square", "frame": [0, 0, 1, 1], "steps": 99},
            "0 to 40",
        ),
        ("copier/point", {"maps": GASKET, "lens": 3}, "from 0 to 2"),
        ("copier/read", {}, "lacks its file"),
        ("collage/shape", {"strokes": [[[0.5, 0.5]]], "mode": "auto"}, "too small"),
        ("collage/shape", {"strokes": [SQUARE * 5000]}, "under 20000 points"),
        ("collage/shape", {"sample": "Teapot"}, "one of Triangle"),
        ("collage/fit", {"count": 8, "seconds": 999}, "from 1 to 30"),
        ("codec/encode", {"quality": 0}, "from 1 to 100"),
        ("codec/encode", {**TEXTBOOK, "block": 1}, "from 4 to 32"),
        ("codec/encode", {**TEXTBOOK, "search": "full", "domainStep": 2}, "allows 30 seconds"),
    ],
)
def test_bad_or_boundless_work_is_refused_in_words(post, route, ask, message):
    response = post(route, **ask)
    assert (response.status_code, message in response.json["error"]) == (400, True), response.json


def test_uploads_are_capped(post):
    assert post("codec/encode", {"photo": bytes(33 << 20)}, quality=50).status_code == 413
    vast = b"P4 9000 9000\n"
    assert "over the limit" in post("codec/encode", {"photo": vast}, quality=50).json["error"]
    script = saved(Image.new("L", (8, 8)), "EPS")
    assert "does not read EPS" in post("codec/encode", {"photo": script}, quality=50).json["error"]
    answer = post("codec/encode", {"photo": saved(Image.new("L", (3000, 30)))}, quality=50).json
    assert (answer["facts"]["width"], "reduced" in answer["note"]) == (1024, True)


@pytest.mark.parametrize("steps", [0, 1, 3])
def test_a_step_of_the_copier_keeps_three_quarters_of_a_square(post, steps):
    ask = {
        "maps": GASKET,
        **VIEW,
        "size": 512,
        "frame": [0, 0, 1, 1],
        "start": "square",
        "steps": steps,
    }
    inked = [
        pixels(post("copier/copy", erase=e, **ask).json["picture"]).min(axis=2) < 255
        for e in (True, False)
    ]
    assert (inked[0].mean(), inked[1].mean()) == pytest.approx((0.75**steps, 1), abs=0.02)


def test_the_boxes_shown_are_those_counted(post):
    answer = post("copier/boxes", maps=GASKET).json
    assert answer["dimension"] == pytest.approx(np.log2(3), abs=0.01)
    grid = answer["grids"][2]
    assert (grid["across"], grid["count"]) == (8, 27)
    assert np.array_equal(
        pixels(grid["picture"])[..., 2] < 255,
        np.vectorize(lambda y, x: (7 - y) & x == 0)(*np.indices((8, 8))),
    )
    assert grid["window"] == pytest.approx([0, 0, 1, 1], abs=0.002)


def test_the_chaos_game_follows_the_probabilities(post):
    ask = {**VIEW, "size": 1000, "style": "maps", "points": 1000}
    picture = pixels(
        post("copier/game", maps=QUARTERS, weights=[6, 0, 2, 2], **ask).json["picture"]
    )
    counts = [(picture == colour).all(axis=2).sum() for colour in COLOURS[:4]]
    assert counts == pytest.approx([600, 0, 200, 200], rel=0.3)
    assert (picture[:500] != COLOURS[0]).any(axis=2).all()  # the first lens is at the bottom


@pytest.mark.parametrize(
    ("maps", "hausdorff"),
    [
        (GASKET, "1.585"),
        (QUARTERS, "2.000"),
        (rows_of(attractors.classic("temple-window")), "1.725"),
        (rows_of(attractors.classic("fern")), "at most 1.841"),
        ([[0.9, 0, 0, 0.9, *row[4:]] for row in GASKET], "at most 2.000"),
    ],
)
def test_no_dimension_above_two_is_stated(post, maps, hausdorff):
    stated = dict(post("copier/facts", maps=maps).json["dimensions"])
    assert stated["Hausdorff dimension"] == hausdorff
    assert max(float(value.split()[-1]) for value in stated.values()) <= 2


def test_every_sample_is_a_shape_and_the_letter_is_four_copies_of_itself(post):
    shapes = {name: post("collage/shape", sample=name, mode="auto").json for name in SAMPLES}
    strokes = {name for name, shape in shapes.items() if shape["readAs"] != "solid"}
    assert strokes == {"Sierpiński triangle", "Fern", "Spiral"}
    quarters = [
        *([0.5, 0, 0, 0.5, shift, shift] for shift in (0.025, 0.25)),
        [-0.5, 0, 0, 0.5, 0.975, 0.025],
        [0.5, 0, 0, -0.5, 0.025, 0.975],
    ]
    mask = {"mask": base64.b64decode(shapes["Letter L"]["mask"])}
    assert post("collage/measure", mask, maps=quarters).json["iou"] > 0.97


def test_the_theorem_s_numbers_for_a_square(post, square):
    whole, holed = (post("collage/measure", square, maps=QUARTERS[:count]).json for count in (4, 3))
    assert whole["epsilon"] < 0.012 > whole["distance"]
    assert (holed["epsilon"], holed["factor"]) == pytest.approx((0.3, 0.5), abs=0.015)
    assert 0.3 < holed["distance"] < holed["bound"] == 2 * holed["epsilon"]
    assert (
        "does not contract"
        in post("collage/measure", square, maps=[[1, 0, 0, 1, 0, 0]]).json["problem"]
    )
    assert (
        "too far"
        in post("collage/measure", square, maps=[[0.5, 0, 0, 0.5, 999, 0]]).json["problem"]
    )


def test_one_fit_runs_at_a_time_and_a_stopped_one_gives_its_best(post, square):
    token = post("collage/fit", square, count=4, seconds=30).json["token"]
    assert post("collage/fit", square, count=4, seconds=1).status_code == 409
    assert post("collage/progress", token="another").status_code == 404
    while "maps" not in (answer := post("collage/progress", token=token, stop=True).json):
        assert "problem" not in answer
        time.sleep(0.05)
    assert post("collage/measure", square, maps=answer["maps"]).json["iou"] > 0.5


def test_the_codec_tab_gets_the_library_s_own_results(post, crop, crop_file):
    answer = post("codec/encode", {"photo": saved(Image.fromarray(crop))}, quality=50).json
    assert base64.b64decode(answer["file"]) == crop_file
    assert 0.9 * len(crop_file) < answer["jpeg"]["bytes"] <= len(crop_file)
    tuned = post(
        "codec/encode", {"photo": saved(Image.fromarray(crop))}, quality=50, perceptual=True
    )
    assert base64.b64decode(tuned.json["file"]) == fic.compress(crop, tune="perceptual")
    second = post("codec/step", {"file": crop_file}, start="black", steps=2).json
    maps = fic.Maps(crop_file)
    assert pixels(second["picture"]) == pytest.approx(maps.apply(maps.apply(0 * crop)), abs=0.51)
    zoom = post("codec/zoom", {"file": crop_file}, scale=4, window=[-5, 10, 20, 30]).json
    assert np.array_equal(pixels(zoom["picture"]), fic.decompress(crop_file, scale=4)[40:120, :80])


@pytest.mark.parametrize("coder", [{"quality": 50}, TEXTBOOK])
@pytest.mark.parametrize("mode", ["1", "RGBA", "I;16", "F"])
def test_each_step_has_a_bound_within_the_range_and_above_the_distance(post, crop, coder, mode):
    photo = saved(Image.fromarray(crop[:37, :50]).convert(mode), "TIFF")
    answer = post("codec/encode", {"photo": photo}, **coder).json
    files = {name: base64.b64decode(answer[name]) for name in ("file", "original")}
    rows = post("codec/trace", files, start="noise").json["rows"]
    assert all(float(distance) <= float(bound) <= 255 for _, bound, distance, _ in rows)
    assert float(rows[0][2]) > 100 > 0.5 >= float(rows[-1][1])
