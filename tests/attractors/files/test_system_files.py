import codecs
import io
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from commands import run

from fic import attractors
from fic.attractors import classic, parse

COLLECTIONS = Path(__file__).parents[4] / "shared" / "data" / "ifs"
CLEAN = """\
comment { any words, 1 2 3 }
; café, with a { brace
Gasket {
  0.5 0 0 0.5 0   0   0.25 ; }
  0.5 0 0 0.5 0.5 0   0.25
  0.5 0 0 0.5 0   0.5 0.5
}
block (3D) { .5 0 0 0 .5 0 0 0 .25 1 2 3 1 }
"""


def numbers(entries):
    return [
        (entry.name, entry.system.maps, entry.system.probabilities.tolist()) for entry in entries
    ]


def test_a_clean_file():
    gasket, block = parse(CLEAN)
    assert (gasket.name, gasket.line, block.name, block.line) == ("Gasket", 3, "block", 8)
    assert gasket.system.maps == classic("sierpinski-right").maps
    assert gasket.system.probabilities.tolist() == [0.25, 0.25, 0.5]
    assert block.system.maps[0]([1, 1, 1]).tolist() == [1.5, 2.5, 3.25]


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")),
        CLEAN.replace("0.5", "1/2").replace("0.25", "¼").encode(),
        CLEAN.replace("0.25", "2.5E-1").replace(" (3D) ", "(3d)").encode(),
        CLEAN.replace("Gasket {", "Gasket\n{").replace("0   0.25\n", "0\n0.25 ").encode(),
        CLEAN.replace(" (3D) ", "\n(3D)\n").encode(),
        CLEAN.encode() + b"\x1a junk { 1 }\x00\xff",
    ],
)
def test_it_reads_the_same_however_it_was_saved(data):
    assert numbers(parse(data)) == numbers(parse(CLEAN))


def test_bare_rows_are_one_entry_named_after_the_file(tmp_path):
    (tmp_path / "OLD.IFS").write_bytes(b".5 0 0 .5 0 0 .5\r\n.5 0 0 .5 1 1 .5\r\n\x1a")
    system = attractors.load(tmp_path / "OLD.IFS")
    assert (system.name, len(system.maps)) == ("OLD", 2)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ((0.2, 0.2, 0.2), (0.2, 0.2, 0.6)),
        ((0.6, 0.6, 0.6), (0.6, 0.4, 0)),
        ((0.5, -0.2, 0.7), (0.5, 0, 0.5)),
        ((1, 1, 2), (0.25, 0.25, 0.5)),
        ((0, 0, 0), (1 / 3, 1 / 3, 1 / 3)),
    ],
)
def test_probabilities_are_read_as_fractint_does_unless_that_leaves_one_map(written, meant):
    (entry,) = parse("".join(f".5 0 0 .5 {n} 0 {p}\n" for n, p in enumerate(written)))
    assert entry.system.probabilities == pytest.approx(meant)


@pytest.mark.parametrize(
    ("bad", "error"),
    [
        ("bad {\n.5 0 0 .5 0 0 1\n.5 0 O .5 0 0 1 }", "line 3: 'O' is not a number"),
        ("bad {\n.5 0 0 .5 0 0 1\n.5 0 .5 0 0 1\n}", "line 3: it has 13 numbers"),
        (
            "bad {\n0,5 0 0 0,5 0 0 1 }",
            "line 2: '0,5' is not a number; write decimals with a point",
        ),
        ("bad { 1/0 0 0 0 0 0 1 }", "line 1: '1/0'"),
        ("bad { nan 0 0 0 0 0 1 }", "line 1: 'nan'"),
        ("bad { 1e200 0 0 0 0 0 1 }", "line 1: a matrix must be finite"),
        ("bad {\n.5 0 0 .5 0 0 1", "line 1: its { is never closed"),
        ("bad { }", "line 1: it is empty"),
    ],
)
def test_a_bad_entry_names_its_line_and_spoils_no_other(bad, error):
    first, *rest = parse(f"{bad}\n{CLEAN}")
    assert (first.name, first.system) == ("bad", None)
    assert first.error.startswith(error)
    assert numbers(rest) == numbers(parse(CLEAN))


def test_the_first_match_in_any_case_wins_and_near_names_are_suggested(tmp_path):
    (tmp_path / "a.ifs").write_text(CLEAN + "gasket { .5 0 0 .5 0 0 1 }", encoding="utf-8")
    assert len(attractors.load(tmp_path / "a.ifs", "GASKET").maps) == 3
    with pytest.raises(ValueError, match="did you mean block"):
        attractors.load(tmp_path / "a.ifs", "blok")
    with pytest.raises(ValueError, match="did you mean sierpinski"):
        classic("serpinsky")


@pytest.mark.parametrize("name", [entry.name for entry in attractors.catalogue()])
def test_every_classic_survives_each_form_that_can_hold_it(name):
    system = classic(name)
    texts = [attractors.to_toml(system)]
    texts += [attractors.to_toml(system, lenses=True)] if system.dimension == 2 else []
    if system.dimension == 1 or system.condensation or system.placements:
        with pytest.raises(ValueError, match="TOML"):
            attractors.to_ifs(system)
    else:
        texts.append(attractors.to_ifs(system))
    start = np.ones((1, system.dimension))
    for text in texts:
        (entry,) = parse(text)
        assert entry.name == name
        assert np.allclose(entry.system.hutchinson(start), system.hutchinson(start), atol=1e-12)
        assert entry.system.probabilities == pytest.approx(system.probabilities)
        assert len(entry.system.placements) == len(system.placements)


def test_a_name_stays_a_name(tmp_path):
    system = classic("koch").replace(name='a "b" }\n[[system]] ; é')
    attractors.save(tmp_path / "a.toml", [system, system])
    attractors.save(tmp_path / "a.IFS", [system, system])
    assert [entry.name for entry in attractors.read(tmp_path / "a.toml")] == [system.name] * 2
    assert [len(entry.system.maps) for entry in attractors.read(tmp_path / "a.IFS")] == [4, 4]
    with pytest.raises(FileExistsError):
        attractors.save(tmp_path / "a.toml", system)


def test_toml_takes_lenses_and_fractions_and_isolates_mistakes():
    good, typo, broken, short = parse(
        '[[system]]\nmaps = [{ lens = ["1/3", "1/3", 90, 90, 0, 0] }]\n'
        '[[system]]\nname = "typo"\nmaps = [{ matrx = 0.5 }]\n'
        '[[system]]\nname = "broken"\nmaps = [{ matrix = 0.5 ]\n'
        "[[system]]\nmaps = [{ lens = [1, 2] }]\n".encode("utf-16")
    )
    assert good.system.maps[0]([3, 0]).tolist() == [0, 1]
    assert typo.error.startswith("line 3: map 1")
    assert "did you mean matrix" in typo.error
    assert (broken.name, "line 8" in broken.error) == ("broken", True)
    assert "fx, fy" in short.error


@pytest.mark.skipif(not COLLECTIONS.is_dir(), reason="the Fractint collections are not here")
def test_every_entry_of_real_collections_loads_and_a_sample_renders():
    entries = [entry for path in sorted(COLLECTIONS.iterdir()) for entry in attractors.read(path)]
    assert all(entry.system or entry.error.endswith("it is empty") for entry in entries)
    systems = [entry.system for entry in entries if entry.system]
    assert len(systems) > 1200
    for system in systems[::12]:
        assert (attractors.chaos_game(system, size=64, points=20_000) < 200).any(axis=2).sum() > 20


def test_an_empty_file_has_no_entries_and_a_guessed_encoding_is_named():
    assert parse(b"") == parse("; nothing\n") == []
    with pytest.warns(UserWarning, match="line 3 was read as Latin-1"):
        assert parse(CLEAN.replace("Gasket", "Fougère").encode("latin-1"))[0].name == "Fougère"


GASKET_ROWS = [
    (0.5, 0, 0, 0.5, e, f, p) for e, f, p in [(0, 0, 0.25), (0.5, 0, 0.25), (0, 0.5, 0.5)]
]


def table(pattern, above="", below=""):
    rows = (pattern.format(*row, n=n) for n, row in enumerate(GASKET_ROWS, 1))
    return above + "\n".join(rows) + "\n" + below


@pytest.mark.parametrize(
    ("text", "has_p"),
    [
        (table("{} {} {} {} {} {}"), False),
        (table("{},{},{},{},{},{},{}", "a,b,c,d,e,f,p\n"), True),
        (table("{n},{},{},{},{},{},{}", ",a,b,c,d,e,f\n"), False),
        (table("{n}\t{}\t{}\t{}\t{}\t{}\t{}"), False),
        (table("w{n};{};{};{};{};{};{};{}", "w;a;b;c;d;e;f;p\n").replace(".", ","), True),
        (table("{6},{4},{5},{0},{1},{2},{3}", "p,e,f,a,b,c,d\n"), True),
        (table("w{n},{},{},{},{},{},{},{}", "Table 3\n,a,b,c,d,e,f,p\n", "Total,,,,,,,1"), True),
        (table("{} & {} & {} & {} & {} & {} & {:.0%} \\\\", "$a$&$b$&$c$&$d$&$e$&$f$&$p$\n"), True),
        (table("{0},{0},0,0,{4},{5}", "r,s,theta,phi,e,f\n"), False),
        (
            "\n".join(" ".join(map(str, row)) for row in zip("abcdefp", *GASKET_ROWS, strict=True)),
            True,
        ),
        (table("{6} {0} {1} {2} {3} {4} {5}", "# p a b c d e f\n"), True),
        (table("{0} {1} {4} {2} {3} {5} {6}", "; a b e c d f p\n"), True),
        (table("{},{},{},{},{},{},{}", "0,1,2,3,4,5,6\n"), True),
        (table("{} {} {} {} {} {} {}", "Table 3 IFS code for a gasket\n"), True),
        (table("f{n} {} {} {} {} {} {} {} one corner", "w a b c d e f p Part drawn\n"), True),
        (table("{} {} {} {} {} {};", "% gasket\nA = [\n", "];"), False),
        (table("{} {} {} {} {} {};", "[", "]").replace("\n", " "), False),
        (table("w{n}: a={}, b={}, c={}, d={}, e={}, f={}"), False),
        (str(GASKET_ROWS), True),
        (str(GASKET_ROWS).translate(str.maketrans("[]()", "{}{}")), True),
        (np.array_repr(np.array(GASKET_ROWS), max_line_width=30), True),
        (json.dumps([dict(zip("abcdefp", row, strict=True)) for row in GASKET_ROWS]), True),
        (json.dumps(dict(zip("abcdefp", zip(*GASKET_ROWS, strict=True), strict=True))), True),
    ],
    ids=range(23),
)
def test_a_table_of_coefficients_in_any_form(text, has_p):
    (entry,) = parse(text)
    assert (entry.error, entry.warning) == (None, None)
    assert entry.system.maps == classic("sierpinski-right").maps
    assert entry.system.probabilities == pytest.approx([0.25, 0.25, 0.5] if has_p else [1 / 3] * 3)


def test_seven_maps_without_p_are_not_six_with_it():
    (entry,) = parse("".join(f"1/3 0 0 1/3 {n % 3}/3 {n // 3}/3\n" for n in range(7)))
    assert [f.contraction_factor for f in entry.system.maps] == pytest.approx([1 / 3] * 7)


def test_a_row_that_is_short_is_named():
    (entry,) = parse(table("{},{},{},{},{},{},{}", "a,b,c,d,e,f,p\n", "0.5,0,0,0.5,1"))
    assert entry.error.startswith("line 5")


def test_a_map_that_fractint_would_never_draw_is_warned_of(tmp_path):
    (tmp_path / "a.ifs").write_text(table("{} {} {} {} {} {} 0.5", "a {\n", "}"))
    with pytest.warns(UserWarning, match="map 3"):
        attractors.load(tmp_path / "a.ifs")


def test_toml_past_its_limits_is_refused():
    (entry,) = parse("[[system]]\nmaps = " + "[" * 9999 + "]" * 9999)
    assert "limit of 16" in entry.error
    with pytest.raises(ValueError, match="at most 4194304 characters"):
        parse("[[system]]\n" + "#" * 2**22)


MARKED_LABELS = ["stem; base", "leaf # 2", "a // b", "#1", "50% left", "w_{1}", "it's; a = 1"]


def labelled(label, place, separator=",", heading="name a b c d e f p"):
    names = ["first", "second", "third"]
    names[place] = label
    rows = [heading.split(), *([name, *row] for name, row in zip(names, GASKET_ROWS, strict=True))]
    return "\n".join(separator.join(map(str, row)) for row in rows)


@pytest.mark.parametrize("label", [*MARKED_LABELS, "# x", "; x", "% x", "//x", "{", "a\n; b\n# c"])
def test_a_quoted_cell_is_never_a_comment(label):
    texts = [
        labelled(f'"{label}"', place, separator, heading)
        for place in range(3)
        for separator in ",;\t "[: 3 if "\n" in label else 4]
        for heading in ("name a b c d e f p", "")
    ]
    records = [{"name": label} | dict(zip("abcdefp", row, strict=True)) for row in GASKET_ROWS]
    for text in [*texts, json.dumps(records), json.dumps(records, indent=1)]:
        (entry,) = parse(text)
        assert entry.error is None, text
        assert entry.system.maps == classic("sierpinski-right").maps, text


@pytest.mark.parametrize("label", MARKED_LABELS)
def test_nor_is_a_label_that_a_spreadsheet_left_unquoted(label):
    for place, separator in itertools.product(range(3), ",\t"):
        (entry,) = parse(labelled(label, place, separator))
        assert (entry.error, entry.warning) == (None, None)
        assert entry.system.maps == classic("sierpinski-right").maps


@pytest.mark.parametrize(
    "row",
    [
        "short,0.5,0,0,0.5",
        "shorter,0.5,0",
        "typed,0.5*,0*,0*,0.5*,1*,1*,0.2*",
        "spaced 0.5 0 0 0.5 1 1 0.2",
        "#unsure,0.5,0,0,0.5,1,1,0.2",
        ";unsure,0.5,0,0,0.5,1,1,0.2",
        "sum,0.3,0.1,0.1,0.3,7,7,0.2",
    ],
)
@pytest.mark.parametrize("place", [1, 2, 4])
def test_no_row_is_dropped_without_an_error(row, place):
    lines = labelled("stem", 0).split("\n")
    lines.insert(place, row)
    (entry,) = parse("\n".join(lines))
    assert entry.error.startswith(f"line {place + 1}:")


@pytest.mark.parametrize("note", [",the top corner", "\nSource: Barnsley 1988, pp. 86, 87, 88"])
def test_a_note_may_follow_the_last_row(note):
    (entry,) = parse(labelled("stem", 0) + note)
    assert entry.system.maps == classic("sierpinski-right").maps


@pytest.mark.parametrize("separator", [",", ", ", " , "])
def test_commas_may_part_the_numbers_of_an_entry(separator):
    (entry,) = parse(table(separator.join(["{}"] * 7), '"a; b" {\n', "}"))
    assert entry.system.maps == classic("sierpinski-right").maps


def test_a_row_outside_the_braces_is_an_error():
    (entry,) = parse(table("{} {} {} {} {} {} {}", "a {\n", "}\n.5 0 0 .5 1 1 .2"))
    assert entry.error == "line 6: a row of numbers stands outside the braces"


@pytest.mark.parametrize("heading", ["  set 1  set 2  set 3", "map 1 2 3", "w1 w2 w3", "1 2 3"])
@pytest.mark.parametrize("labels", ["a b c d e f probability", "a11 a12 a21 a22 b1 b2 Weight:"])
def test_a_table_on_its_side_may_have_a_heading(heading, labels):
    rows = (" ".join(map(str, row)) for row in zip(labels.split(), *GASKET_ROWS, strict=True))
    (entry,) = parse("\n".join([heading, *rows]))
    assert entry.system.maps == classic("sierpinski-right").maps
    assert entry.system.probabilities.tolist() == [0.25, 0.25, 0.5]


@pytest.mark.parametrize("command", ["list", "dimension", "collage", "render"])
def test_a_flame_file_is_named(command, tmp_path):
    (tmp_path / "a.flam3").write_text('<flame name="a">\n<xform coefs=".5 0 0 .5 0 0"/>\n</flame>')
    assert run(command, tmp_path / "a.flam3").failed_with("it is a flame file")


def test_a_file_is_a_path_bytes_or_a_file_object(tmp_path):
    (path := tmp_path / "rows.txt").write_text(table("{} {} {} {} {} {}"))
    with path.open("rb") as binary, path.open() as text:
        given = [path, str(path), binary, text, path.read_bytes(), io.BytesIO(path.read_bytes())]
        systems = [attractors.load(one) for one in given]
    assert [one.name for one in systems] == ["rows"] * 4 + ["system"] * 2
    assert all(one.maps == classic("sierpinski-right").maps for one in systems)
