"""Runs every codec on every picture, and writes the results."""

import contextlib
import importlib.metadata
import json
import os
import platform
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import skimage.data
from PIL import Image

import fic
from fic.bench import comparing, metrics, plots, reports, tables, typesetting
from fic.bench import published as published_curves
from fic.bench.codecs import Codec, standard_codecs
from fic.bench.measuring import processor
from fic.bench.plan import Plan, middle_of, options_of
from fic.bench.results import Results
from fic.errors import JitDisabledError, LossWarning, TargetWarning
from fic.imaging.reading import Source, picture_of
from fic.support.arrays import Array, Bytes
from fic.support.files import check_writable, is_file, write_atomically
from fic.support.jobs import Job, as_ended
from fic.support.journal import Journal
from fic.support.kernels.workers import Workers

_SAMPLES = ("camera", "astronaut", "chelsea", "coffee", "rocket")
_OUTPUTS = (
    *("results.json", "results.csv", "bd-rates.md", "bd-rates.tex", "crops.png"),
    *("by-picture.md", "by-picture.tex"),
    *(f"{plot}.{one}" for plot in ("rate-quality", "size-time") for one in plots.FORMATS),
)
_JOBS_IN_FLIGHT = 256


def sample_images(*, colour: bool = False) -> dict[str, Bytes]:
    """Five photographs that scikit-image ships, in grey; or the four that have colour."""
    photos = {name: Image.fromarray(getattr(skimage.data, name)()) for name in _SAMPLES}
    if colour:
        return {name: np.array(photo) for name, photo in photos.items() if photo.mode == "RGB"}
    return {name: np.array(photo.convert("L")) for name, photo in photos.items()}


def run(
    folder: str | os.PathLike[str],
    images: Mapping[str, Source] | None = None,
    *,
    codecs: Sequence[Codec] | None = None,
    anchor: str | None = None,
    perceptual: bool = False,
    published: Mapping[str, Mapping[str, Sequence[float]]] | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Results:
    """Measure codecs, write tables and plots to a folder, and return what results.json holds.

    Run again with the same folder, it measures only what is new.

    Args:
        images: uint8 arrays or files by name, all grey or all RGB; by default `sample_images()`.
        codecs: By default `standard_codecs()`.
        anchor: The name of the codec that the tables compare with, in place of the usual peers.
        perceptual: Measure SSIMULACRA 2 too, which is slow and needs the `perceptual` extra.
        published: Curves to compare with, by name. Each has the lists `bpp` and `psnr`, of means
            over these same pictures.
        executor: Where the jobs run; by default on a thread a core.
        progress: Is told each share of the work as it is done.
    """
    pictures = _checked(sample_images() if images is None else images)
    curves = published_curves.checked({} if published is None else published)
    if perceptual:
        metrics.check_ssimulacra2()
    codecs = standard_codecs() if codecs is None else codecs
    if not codecs or len({codec.name for codec in codecs}) < len(codecs):
        raise ValueError("give at least one codec, and each a name of its own")
    if anchor is not None and anchor not in (names := [codec.name for codec in codecs]):
        raise ValueError(f"the anchor must be one of this run's {', '.join(names)}; got {anchor!r}")
    journal, plan = _open_journal(Path(folder)), Plan(pictures, codecs, perceptual=perceptual)
    with contextlib.ExitStack() as stack:
        executor = executor or stack.enter_context(ThreadPoolExecutor(Workers().count))
        failures = _work_off(plan.jobs, journal, executor, progress)

    failed = {
        (name, codec): failures[key]
        for (name, codec, _), key in plan.points.items()
        if key in failures
    }
    for (name, codec_name), error in failed.items():
        warnings.warn(f"{codec_name} failed on {name}: {error}", stacklevel=2)
    points = [
        {"image": name, "codec": codec, "setting": setting, **point}
        for (name, codec, setting), point in _finished(plan.points, journal).items()
    ]
    for point in points:
        if point["warning"]:
            message = f"{point['codec']} on {point['image']}: {point['warning']}"
            warnings.warn(message, TargetWarning, stacklevel=2)
    results: dict[str, Any] = {
        "colour": next(iter(pictures.values())).ndim == 3,
        "anchor": anchor,
        "perceptual": perceptual,
        "machine": {"cpu": processor(), "cores": Workers().count, "system": platform.platform()},
        "versions": _versions() | {codec.name: codec.version for codec in codecs},
        "options": {codec.name: options_of(codec) for codec in codecs},
        "images": {
            name: {"shape": pictures[name].shape, "sha256": plan.digests[name]} for name in pictures
        },
        "failures": [{"image": i, "codec": c, "error": error} for (i, c), error in failed.items()],
        "lossless": comparing.lossless_summary(points),
        "published": published_curves.compared(curves, points),
        "points": points,
    }
    results["summary"] = comparing.summary(results, _finished(plan.containers, journal))
    crops = {name: {"original": {"pixels": middle_of(pictures[name])}} for name, _ in plan.crops}
    for (name, codec_name), crop in _finished(plan.crops, journal).items():
        crops[name][codec_name] = crop
    _write(Path(folder), results, crops)
    return Results(results)


def _finished[Label](keys: dict[Label, str], journal: Journal) -> dict[Label, Any]:
    return {label: journal.done[key] for label, key in keys.items() if key in journal.done}


def _write(folder: Path, results: dict[str, Any], crops: dict[str, Any]) -> None:
    contents = {
        "results.json": json.dumps(results, indent=1).encode(),
        "results.csv": tables.as_csv(results).encode("utf-8-sig", "replace"),
    }
    texts = {"bd-rates": reports.tables_of(results), "by-picture": reports.by_picture(results)}
    for name, own in texts.items():
        contents[f"{name}.md"] = typesetting.as_markdown(own).encode()
        contents[f"{name}.tex"] = typesetting.as_latex(own).encode()
    figures = {"size-time": plots.size_time(results)}
    if crops:  # lossless codecs have neither these nor curves
        contents["crops.png"] = plots.saved(plots.crops(crops), "png")
        figures["rate-quality"] = plots.rate_quality(results)
    for name, figure in figures.items():
        contents |= {f"{name}.{one}": plots.saved(figure, one) for one in plots.FORMATS}
    for name, content in contents.items():
        write_atomically(folder / name, content, replace=True)


def _checked(images: Mapping[str, Source]) -> dict[str, Bytes]:
    pictures = {name: _pixels(name, image) for name, image in images.items()}
    if not pictures:
        raise ValueError("there are no pictures to measure")
    for name, picture in pictures.items():
        shaped = picture.ndim == 2 or picture.shape[2:] == (3,)
        if not shaped or picture.dtype != np.uint8 or picture.size == 0:
            raise ValueError(f"{name} must be a uint8 array of shape (height, width) or (..., 3)")
    if len({picture.ndim for picture in pictures.values()}) > 1:
        raise ValueError("the pictures must be all grey or all in colour")
    return pictures


def _pixels(name: str, image: Source) -> Array:
    if not is_file(image):
        return np.array(image, order="C")
    picture = picture_of(image)
    if picture.warning:
        warnings.warn(f"{name}: {picture.warning}", LossWarning, stacklevel=2)
    return picture.values


def _open_journal(folder: Path) -> Journal:
    """Outputs replace files only in a folder that a benchmark has made its own."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "journal.jsonl"
    for name in _OUTPUTS:
        try:
            check_writable(folder / name, replace=path.exists())
        except FileExistsError:
            raise ValueError(
                f"{folder / name} is not from a benchmark; name another folder"
            ) from None
    return Journal(path)


def _versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in ("numba", "numpy", "pillow")}
    return {"python": platform.python_version(), "fic": fic.__version__, **libraries}


def _work_off(
    jobs: dict[str, Job], journal: Journal, executor: Executor, progress: Callable[[float], None]
) -> dict[str, str]:
    """Run the jobs that the journal lacks, noting each as it ends. Returns the errors, by key."""
    progress(len(jobs.keys() & journal.done.keys()) / len(jobs))
    waiting = [(key, job) for key, job in jobs.items() if key not in journal.done]
    failures: dict[str, str] = {}
    with contextlib.closing(as_ended(waiting, executor, _JOBS_IN_FLIGHT)) as ended:
        for key, future in ended:
            try:
                result = future.result()
            except JitDisabledError:
                raise
            except Exception as error:  # one codec's trouble with one picture ends nothing else
                failures[key] = str(error) or type(error).__name__
            else:
                journal.add(key, result)
            progress(1 / len(jobs))
    return failures
