"""Tables of points, as people type, paste and export them."""

import itertools
import json

import numpy as np
import pytest

from fic.shapes.points import parse_points

POINTS = [(0.5, 0.25), (1200.5, 10.25), (900.75, 800.5), (-40.5, 610.75), (-7.25, 33.5)]


def lines(pattern, above="", below="", *, comma=False):
    body = "".join(pattern.format(n=n, x=x, y=y) + "\n" for n, (x, y) in enumerate(POINTS))
    return above + (body.replace(".", ",") if comma else body) + below


@pytest.mark.parametrize(
    "text",
    [
        lines("{x},{y}"),
        lines("{n},{x},{y}", ",x,y\n"),
        lines("{n},{x},{y}", ",0,1\n"),
        lines("{n},{x},{y}"),
        lines("{n}  {x}  {y}", "     x    y\n"),
        lines('"{n}",{x},{y}', '"","x","y"\n'),
        lines("{y}\t7\t{x}", "Y (mm)\tZ (mm)\tX (mm)\n"),
        lines("P{n};{x};{y}", "Punkt;X;Y\n", comma=True),
        lines("P{n};{x};{y}", comma=True),
        lines("{x}\t{y}", comma=True),
        lines('"{x:,}","{y:,}"', "x,y\n"),
        lines("P{n},{x},{y}", "Survey of 2026,,\n,,\nname,x,y\n", "Total,2054,1455.25\n"),
        lines("| {x} | {y} |", "| x | y |\n|---|---|\n"),
        lines("{x:e} {y:e}", "# x y\n"),
        lines("{y},{x}", "latitude,longitude\n"),
        lines("({x}, {y}),", "[", "]"),
        str([{"y": y, "x": x} for x, y in POINTS]).replace("'", '"'),
        ",0,1,2,3,4\n"
        + "\n".join(",".join(map(str, row)) for row in zip("xy", *POINTS, strict=True)),
        lines("{y} {x}", "# y x\n"),
        lines("{y},{x},{n}", "# made by a script\n# y,x,id\n"),
        lines("{y} {x}", "y (mm) x (mm)\n"),
        lines("{n}. {x}, {y}"),
        lines("P{n}: y = {y}, x = {x}"),
        lines("x={x}; y={y}", comma=True),
        lines('{{"y": {y}, "x": {x}}}'),
        lines("A{n}({x} | {y})", comma=True),
        lines("{x} mm,{y} mm", "x,y\n"),
        lines("corner of field {x} {y}", "name x y\n"),
        lines("{n}7;{y};{x}", "Punkt;Hochwert;Rechtswert\n"),
        lines("P{n},{x},{y}", "name,x,y\n", "Totale,2054,1455.25\n"),
        lines("P{n},{x},{y},", "name,x,y,note\n").replace("10.25,", "10.25,max height"),
        lines("P{n},{x},{y}", "name,x,y\n").replace("P1", "Mean Street").replace("P4", "Max"),
        "POLYGON ((" + ", ".join(f"{x} {y}" for x, y in POINTS) + "))",
        str(POINTS).translate(str.maketrans("[]()", "{}{}")),
        "P = [" + "; ".join(f"{x} {y}" for x, y in POINTS) + "];",
        repr(np.array(POINTS)),
        json.dumps({"columns": ["y", "x"], "data": [point[::-1] for point in POINTS]}),
        json.dumps({n: {"y": y, "x": x} for n, (x, y) in enumerate(POINTS)}, indent=1),
        json.dumps(dict(zip("ABCDE", POINTS, strict=True))),
    ],
    ids=itertools.count(),
)
def test_every_form_gives_the_same_points(text):
    points, doubts = parse_points(text)
    assert (points.tolist(), doubts) == (np.array(POINTS).tolist(), [])


def test_an_unlabelled_total_is_left_out_with_a_warning():
    points, doubts = parse_points(lines("{x},{y}", below="2054,1455.25"))
    assert (len(points), doubts) == (5, ["line 6 is the sum of the others, and is left out"])


@pytest.mark.parametrize(
    ("text", "count", "doubt"),
    [
        ("x,y\n10,5\n90,20\n40,70\n140,95", 3, "sum of the others"),
        (",x,y\n0,0,0\n1,9,2\n2,4,7\n,13,9", 3, "sum of the others"),
        ("0,0\n1,0\n0,1\n1,1", 4, ""),
        (lines("P{n},{x},{y}", below="Mean,410.8,291.05\nMax,1200.5,800.5"), 5, "as a summary"),
        ("0,1\n10,5\n90,20\n40,70", 4, "if it numbers the columns"),
        ("0,9,4,1\n0,2,7,5", 4, "two rows were read as x and y"),
    ],
    ids=range(6),
)
def test_a_reading_that_could_go_the_other_way_is_warned_of(text, count, doubt):
    points, doubts = parse_points(text)
    assert (len(points), bool(doubts)) == (count, bool(doubt))
    assert all(doubt in one for one in doubts)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines("{x},{y},{y}"), "a heading above them that names x and y"),
        ("0,9,4\n0,2,7", "a heading above them that names x and y"),
        (lines("{x},{y}", "x,y\n", comma=True), "a number with a comma in it needs quotes"),
        (lines("{x},{y},1,2", "x1,y1,x2,y2\n"), "could each be meant"),
        ("x\ty\n1,200\t3\n2,500\t4\n7\t9", "thousands or decimals"),
        ("x;y\n1,5;3\n2.5;4\n7;9", "use one throughout"),
        ("x,y\n1,2\n3,\n5,7\n8,1", "line 3: a number is missing"),
        ("#DIV/0!,2\n3,4\n5,7\n8,1", "line 1: '#DIV/0!' is not a number"),
        (",0\n3,4\n5,7\n8,1", "line 1: a number is missing"),
        ("x,y\n1 mm,2 mm\n3 cm,4 cm\n5 mm,1 mm", "is not a number|not a picture"),
        ("x=1, y=2\nx=3\nx=5, y=1", "line 2: a number is missing"),
        ("POLYGON ((0 0, 9 0, 0 9), (1 1, 2 1, 1 2))", "several rings"),
    ],
    ids=itertools.count(),
)
def test_where_it_is_ambiguous_the_reason_is_given(text, message):
    with pytest.raises(ValueError, match=message):
        parse_points(text)
