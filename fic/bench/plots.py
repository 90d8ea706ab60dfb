"""The benchmark's pictures. The two plots read nothing but what results.json holds."""

import io
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from fic.bench import tables

_COLOURS = {
    **{"fic-fast": "#f4b266", "fic-default": "#e6550d", "fic-best": "#8c2d04"},
    **{"fic-hybrid": "#d6336c", "fic-hybrid-best": "#7a1238", "fic-hybrid-no-domains": "#f3a6c0"},
    **{"jpeg": "#888888", "jpeg2000": "#0072b2", "webp": "#009669", "avif": "#8658b8"},
}
_OTHER_COLOURS = ("#222222", "#d669a5", "#96a01e", "#46aae1")


def rate_quality(results: dict[str, Any]) -> bytes:
    """Mean PSNR and SSIM at equal bpp, over the rates that a codec reached on every picture."""
    figure, rates = Figure(figsize=(11, 4.4), layout="constrained"), np.geomspace(0.1, 1.2, 40)
    for axes, measure in zip(figure.subplots(1, 2), ("psnr", "ssim"), strict=True):
        for codec, by_image in tables.curves(results["points"], measure).items():
            values = np.array([tables.at_rates(curve, rates) for curve in by_image.values()])
            axes.plot(rates, values.mean(axis=0), color=_colour(codec, results), label=_text(codec))
        axes.set(xlabel="bits per pixel", ylabel="PSNR (dB)" if measure == "psnr" else "SSIM")
        axes.grid(alpha=0.3)
    if results["points"]:
        _legend(figure)
    channels = "colour" if results["colour"] else "grey"
    figure.suptitle(f"Means over {len(results['images'])} {channels} pictures")
    return _png(figure)


def size_time(results: dict[str, Any]) -> bytes:
    figure, summary = Figure(figsize=(11, 4.2), layout="constrained"), results["summary"]
    anchor = tables.ANCHOR if tables.ANCHOR in summary else next(iter(summary), "")
    for axes, stage in zip(figure.subplots(1, 2, sharey=True), ("encode", "decode"), strict=True):
        for codec, row in summary.items():
            if row["bd_rate"][anchor] is not None:
                place = max(1000 * row[f"{stage}_s"], 0.01), row["bd_rate"][anchor]
                axes.plot(*place, "o", color=_colour(codec, results), label=_text(codec))
        axes.set_xlabel(f"CPU time to {stage} at 0.5 bpp (ms)")
        if axes.lines:
            axes.set_xscale("log")
            axes.xaxis.set(
                major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter()
            )
            axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel(f"size against {_text(anchor)} at equal PSNR (%)")
    if figure.axes[0].lines:
        _legend(figure)
    return _png(figure)


def crops(by_image: dict[str, dict[str, dict[str, Any]]]) -> bytes:
    """The middle of each picture from each codec, at files of about one size."""
    columns = max(map(len, by_image.values()))
    figure = Figure(figsize=(2.1 * columns, 2.5 * len(by_image)), layout="constrained")
    grid = figure.subplots(len(by_image), columns, squeeze=False)
    for axes in grid.flat:
        axes.set_axis_off()
    for row, (name, by_codec) in zip(grid, by_image.items(), strict=True):
        for axes, (codec, crop) in zip(row, by_codec.items(), strict=False):
            axes.imshow(crop["pixels"], cmap="gray", vmin=0, vmax=255, interpolation="nearest")
            fidelity = f"{crop['psnr']:.2f} dB" if crop.get("psnr") else "exact"
            detail = f"{crop['bytes']} bytes, {fidelity}" if "bytes" in crop else _text(name)[-28:]
            axes.set_title(f"{_text(codec)}\n{detail}", fontsize=9)
    return _png(figure)


def _legend(figure: Figure) -> None:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")


def _colour(codec: str, results: dict[str, Any]) -> str:
    others = [name for name in results["summary"] if name not in _COLOURS]
    return _COLOURS.get(codec) or _OTHER_COLOURS[others.index(codec) % len(_OTHER_COLOURS)]


def _text(name: str) -> str:
    """Matplotlib would read what lies between dollar signs as a formula, and warn of each
    character that its fonts lack.
    """
    families = FontProperties().get_family()
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in families]
    drawn = (
        character if any(font.get_char_index(ord(character)) for font in fonts) else "?"
        for character in filter(str.isprintable, name)
    )
    return "".join(drawn).replace("$", r"\$")


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()
