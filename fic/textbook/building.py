"""A textbook file from a table of maps that someone else has found."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from fic.codec.format.file_header import FileHeader
from fic.codec.format.textbook import body
from fic.codec.format.textbook.cutting import UncutError
from fic.codec.model.textbook_code import (
    MAP,
    MAX_BITS,
    MAX_BLOCK,
    MAX_CONTRAST,
    MAX_DOMAIN_STEP,
    MIN_BITS,
    Scheme,
    TextbookCode,
    bits_for,
    cropped,
    domain_sides,
    is_tiling,
)
from fic.errors import LossWarning
from fic.imaging.pixel_format import PixelFormat
from fic.support.arrays import Array
from fic.support.limits import DEFAULT_MAX_PIXELS, MAX_SIDE, check_input_size
from fic.textbook.map_tables import Columns, columns_of
from fic.textbook.options import USUAL_OFFSET_BITS, Options, check_whole

# The least and the most that each column of whole numbers may hold.
_RANGES = {"plane": (0, 3), "isometry": (0, 7), "height": (1, MAX_SIDE), "width": (1, MAX_SIDE)}
_RANGES |= dict.fromkeys(("y", "x"), (0, MAX_SIDE))
_RANGES |= dict.fromkeys(("domain_y", "domain_x"), (-MAX_SIDE, MAX_SIDE))
_EXACT = 1e-4  # what float32 can leave of an offset


def from_maps(
    table: Any,
    *,
    contrast_bits: int | None = None,
    offset_bits: int | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> bytes:
    """Build a textbook file from a table with a row for each map.

    Args:
        table: A CSV file's path, text, bytes or file object; an array with named fields such as
            `fic.Maps.blocks`; a list of dicts, a dict of columns or a data frame. Its columns
            are `y`, `x`, `height` and `width` (or `size`), `domain_y`, `domain_x`, `s`, `o` and,
            if they are needed, `isometry` and `plane`. The blocks may be any rectangles that tile
            a picture.
        contrast_bits: By default as many as keep every s, up to 16.
        offset_bits: Likewise for o.

    Raises:
        ValueError: It names the row at fault, counting from 1.

    >>> import fic
    >>> halves = {"y": [0, 0, 4, 4], "x": [0, 4, 0, 4], "size": [4] * 4, "domain_y": [0] * 4,
    ...           "domain_x": [0] * 4, "s": [0.5] * 4, "o": [0, 0, 112, 112]}
    >>> fic.decompress(fic.textbook.from_maps(halves))[:, 0].tolist()
    [14, 42, 70, 98, 126, 154, 182, 210]
    """
    for name, bits in (("contrast_bits", contrast_bits), ("offset_bits", offset_bits)):
        if bits is not None:
            check_whole(name, bits, MIN_BITS, MAX_BITS)
    columns = columns_of(table)
    maps, planes = _checked_rows(columns)
    height, width = shape = _extent(maps)
    check_input_size(height, width, max_pixels)
    count = int(planes.max()) + 1
    for plane in range(count):
        _check_tiling(columns, maps, np.flatnonzero(planes == plane), shape, plane)
    _check_domains(columns, maps, shape)

    s, o = columns.numbers["s"], columns.numbers["o"]
    scheme, maps = _laid_out(maps, s != 0, shape)
    scheme = _with_bits(scheme, s, o, contrast_bits, offset_bits)
    maps["contrast"] = scheme.contrast_level(s)
    maps["offset"] = scheme.offset_level(o, scheme.contrast(maps["contrast"]))
    if (strong := np.flatnonzero(abs(s) > MAX_CONTRAST)).size:
        message = f"{columns.name_of(strong[0])}: |s| is cut to {MAX_CONTRAST:.4f} or less"
        warnings.warn(f"{message}, the most that a file holds", LossWarning, stacklevel=2)
    file_header = FileHeader(height, width, PixelFormat(count > 2, count % 2 == 0), {})
    codes = [TextbookCode(shape, scheme, maps[planes == plane]) for plane in range(count)]
    data = body.write(file_header, codes)
    if scheme.partition == "list":
        with suppress(UncutError):
            return min(data, body.write(file_header, [_as_cuts(code) for code in codes]), key=len)
    return data


def _refuse(columns: Columns, faulty: Array, fault: Callable[[int], str]) -> None:
    if (rows := np.flatnonzero(faulty)).size:
        others = f" ({len(rows)} rows have this fault)" * (len(rows) > 1)
        raise ValueError(f"{columns.name_of(rows[0])}: {fault(rows[0])}{others}")


def _checked_rows(columns: Columns) -> tuple[Array, Array]:
    """The maps' places as `MAP` records, and their planes."""
    s, o = columns.numbers["s"], columns.numbers["o"]
    if len(s) == 0:
        raise ValueError("the table has no rows")
    _refuse(
        columns,
        np.isin(columns.types, ("copied", "extended")),
        lambda row: f"the block is {columns.types[row]}, but a textbook file has only 2:1 maps",
    )
    _refuse(columns, ~(abs(s) < 1), lambda row: f"s is {s[row]:g}, but |s| must be below 1")
    _refuse(columns, ~np.isfinite(o), lambda row: f"o is {o[row]:g}, but must be a finite number")
    maps = np.zeros(len(s), MAP)
    whole = {name: _whole_numbers(columns, name) for name in _RANGES}
    planes = whole.pop("plane")
    for name, values in whole.items():
        maps[name] = values
    return maps, planes


def _whole_numbers(columns: Columns, name: str) -> Array:
    s, (low, high) = columns.numbers["s"], _RANGES[name]
    values = columns.numbers.get(name, np.zeros(len(s)))
    if name.startswith(("domain", "isometry")):
        values = np.where(s == 0, 0, values)
    wanted = f" from {low} to {high}" if high < MAX_SIDE else f" from {low} up" * (low >= 0)
    _refuse(
        columns,
        ~((low <= values) & (values <= high) & (values == np.rint(values))),
        lambda row: f"{name} is {values[row]:g}, but must be a whole number{wanted}",
    )
    return values.astype(np.int64)


def _extent(maps: Array) -> tuple[int, int]:
    return int((maps["y"] + maps["height"]).max()), int((maps["x"] + maps["width"]).max())


def _check_tiling(
    columns: Columns, maps: Array, rows: Array, shape: tuple[int, int], plane: int
) -> None:
    """To name a fault, the blocks are painted on the grid that their own edges make."""
    if len(rows) == 0:
        raise ValueError(f"the table has no rows for plane {plane}; planes count from 0")
    own = maps[rows]
    if is_tiling(own, shape):
        return
    spans = [(own[at], own[at] + own[side]) for at, side in (("y", "height"), ("x", "width"))]
    edges = [np.union1d(span, (0, side)) for span, side in zip(spans, shape, strict=True)]
    (tops, bottoms), (lefts, rights) = map(np.searchsorted, edges, spans, strict=True)
    owners = np.full((len(edges[0]) - 1, len(edges[1]) - 1), -1, np.int32)
    for row, top, bottom, left, right in zip(rows, tops, bottoms, lefts, rights, strict=True):
        if (other := int(owners[top:bottom, left:right].max())) >= 0:
            raise ValueError(
                f"{columns.name_of(row)}: its block overlaps that of {columns.name_of(other)}"
            )
        owners[top:bottom, left:right] = row
    cell = np.unravel_index(owners.argmin(), owners.shape)
    y, x = int(edges[0][cell[0]]), int(edges[1][cell[1]])
    away = [
        np.maximum(a - at, at + 1 - b).clip(0) for (a, b), at in zip(spans, (y, x), strict=True)
    ]
    raise ValueError(
        f"{columns.name_of(rows[np.add(*away).argmin()])}: there is a gap beside its block, since "
        f"no block covers the pixel at y = {y}, x = {x}" + "; places count from 0" * (x == y == 0)
    )


def _check_domains(columns: Columns, maps: Array, shape: tuple[int, int]) -> None:
    mapped, (heights, widths) = columns.numbers["s"] != 0, domain_sides(maps)
    given = (
        columns.numbers.get("domain_height", heights),
        columns.numbers.get("domain_width", widths),
    )
    _refuse(
        columns,
        mapped & ((given[0] != heights) | (given[1] != widths)),
        lambda row: (
            f"its domain must be {widths[row]} wide and {heights[row]} high, twice its block"
        ),
    )
    y, x = maps["domain_y"], maps["domain_x"]
    _refuse(
        columns,
        mapped & ((y < 0) | (x < 0) | (y + heights > shape[0]) | (x + widths > shape[1])),
        lambda row: (
            f"its {widths[row]}×{heights[row]} domain at y = {y[row]}, x = {x[row]} reaches "
            f"outside the {shape[1]}×{shape[0]} picture"
        ),
    )


def _laid_out(maps: Array, mapped: Array, shape: tuple[int, int]) -> tuple[Scheme, Array]:
    """Blocks that form a grid or a quadtree are stored as one, which takes far fewer bits."""
    isometries = 1 << bits_for(int(maps["isometry"].max()) + 1)
    listed = Scheme(0, 0, 1, isometries, MAX_BITS, MAX_BITS)
    squares = _as_squares(maps, shape)
    seen = cropped(TextbookCode(shape, listed, squares))
    sides, fits = squares["height"], np.ones(len(maps), bool)
    for at, side, room in zip("yx", ("height", "width"), shape, strict=True):
        corners = squares[f"domain_{at}"]
        corners -= seen[f"domain_{at}"] - corners
        fits &= (seen[side] == maps[side]) & (maps[at] % sides == 0)
        fits &= ~mapped | ((corners >= 0) & (corners + 2 * sides <= room))
    if sides.max() > MAX_BLOCK or not fits.all():
        return listed, maps
    step = _spacing(squares[mapped], "domain_", MAX_DOMAIN_STEP)
    return Scheme(int(sides.max()), int(sides.min()), step, *listed[3:]), squares


def _spacing(maps: Array, prefix: str, most: int) -> int:
    """Of the widest grid on which all blocks begin, or all domains."""
    step = int(np.gcd.reduce(np.append(maps[f"{prefix}y"], maps[f"{prefix}x"])))
    return (step or most) if step <= most else 1


def _as_cuts(code: TextbookCode) -> TextbookCode:
    """As an HV partition, which begins with the smallest tiles that no block crosses, if any."""
    maps, cell = code.maps, _spacing(code.maps, "", MAX_BLOCK)
    spans = [(maps[at], maps[side]) for at, side in (("y", "height"), ("x", "width"))]
    tiles = range(cell, MAX_BLOCK + 1, cell)
    tile = next((n for n in tiles if all((at % n + side <= n).all() for at, side in spans)), 0)
    step = _spacing(maps[maps["contrast"] != 0], "domain_", MAX_DOMAIN_STEP)
    scheme = code.scheme._replace(max_block=tile, min_block=cell, domain_step=step)
    return code._replace(scheme=scheme._replace(walk="hv", entropy=True))


def _as_squares(maps: Array, shape: tuple[int, int]) -> Array:
    """Each block grown to the square of a quadtree that the picture's edge may have cut it from."""
    longer = np.maximum(maps["height"], maps["width"])
    in_corner = (maps["y"] + maps["height"] == shape[0]) & (maps["x"] + maps["width"] == shape[1])
    smallest = longer[~in_corner].min(initial=longer.max())
    squares = maps.copy()
    squares["height"] = squares["width"] = smallest * 2 ** np.ceil(
        np.log2(longer / smallest).clip(0)
    )
    return squares


def _with_bits(
    scheme: Scheme, s: Array, o: Array, contrast_bits: int | None, offset_bits: int | None
) -> Scheme:
    """The shortest fields, from the usual ones up, that change no number; or else the longest."""
    for bits in [contrast_bits] if contrast_bits else range(Options.contrast_bits, MAX_BITS + 1):
        scheme = scheme._replace(contrast_bits=int(bits))
        kept = scheme.contrast(scheme.contrast_level(s))
        if abs(kept - s).max() < 1e-7:
            break
    for bits in [offset_bits] if offset_bits else range(USUAL_OFFSET_BITS, MAX_BITS + 1):
        scheme = scheme._replace(offset_bits=int(bits))
        if abs(scheme.offset(scheme.offset_level(o, kept), kept) - o).max() < _EXACT:
            break
    return scheme
