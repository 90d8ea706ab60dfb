"""Runs every codec on every picture, and writes the results."""

import contextlib
import hashlib
import importlib.metadata
import json
import os
import platform
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import skimage.data
from numpy.typing import ArrayLike
from PIL import Image

import fic
from fic.bench import plots, tables
from fic.bench.codecs import Codec, standard_codecs
from fic.bench.measuring import at_size, measure, processor, psnr
from fic.errors import JitDisabledError
from fic.kernels.workers import Workers
from fic.support.arrays import Bytes
from fic.support.files import check_writable, write_atomically
from fic.support.jobs import Job, as_ended
from fic.support.journal import Journal

_SAMPLES = ("camera", "astronaut", "chelsea", "coffee", "rocket")
_OUTPUTS = ("results.json", "results.csv", "rate-quality.png", "size-time.png", "crops.png")
_CROP_BPP, _CROPPED_IMAGES, _CROP_SIDE = 0.25, 3, 128
_JOBS_IN_FLIGHT = 256


def sample_images(*, colour: bool = False) -> dict[str, Bytes]:
    """Five photographs that scikit-image ships, in grey; or the four that have colour."""
    photos = {name: Image.fromarray(getattr(skimage.data, name)()) for name in _SAMPLES}
    if colour:
        return {name: np.array(photo) for name, photo in photos.items() if photo.mode == "RGB"}
    return {name: np.array(photo.convert("L")) for name, photo in photos.items()}


def run(
    folder: str | os.PathLike[str],
    images: Mapping[str, ArrayLike] | None = None,
    *,
    codecs: Sequence[Codec] | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, Any]:
    """Measure codecs, write tables and plots to a folder, and return what results.json holds.

    Run again with the same folder, it measures only what is new.

    Args:
        images: uint8 arrays by name, all grey or all RGB; by default `sample_images()`.
        codecs: By default `standard_codecs()`.
        executor: Where the jobs run; by default on a thread a core.
        progress: Is told each share of the work as it is done.
    """
    pictures = _checked(sample_images() if images is None else images)
    codecs = standard_codecs() if codecs is None else codecs
    if not codecs or len({codec.name for codec in codecs}) < len(codecs):
        raise ValueError("give at least one codec, and each a name of its own")
    journal = _open_journal(Path(folder))
    digests = {name: _digest(image) for name, image in pictures.items()}
    plan = [
        (json.dumps([digests[name], codec.name, codec.version, setting]), name, codec, setting)
        for name in pictures
        for codec in codecs
        for setting in codec.settings
    ]
    jobs = {key: (measure, codec, pictures[name], setting) for key, name, codec, setting in plan}
    crop_jobs = {
        json.dumps([digests[name], codec.name, codec.version, "crop"]): (
            _crop,
            codec,
            pictures[name],
        )
        for name in islice(pictures, _CROPPED_IMAGES)
        for codec in codecs
    }
    with contextlib.ExitStack() as stack:
        executor = executor or stack.enter_context(ThreadPoolExecutor(Workers().count))
        failures = _work_off(jobs | crop_jobs, journal, executor, progress)

    points = [
        {"image": name, "codec": codec.name, "setting": setting, **journal.done[key]}
        for key, name, codec, setting in plan
        if key in journal.done
    ]
    failed = {(name, codec.name): failures[key] for key, name, codec, _ in plan if key in failures}
    for (name, codec_name), error in failed.items():
        warnings.warn(f"{codec_name} failed on {name}: {error}", stacklevel=2)
    colour = next(iter(pictures.values())).ndim == 3
    results = {
        "colour": colour,
        "machine": {"cpu": processor(), "cores": Workers().count, "system": platform.platform()},
        "versions": _versions() | {codec.name: codec.version for codec in codecs},
        "images": {
            name: {"shape": pictures[name].shape, "sha256": digests[name]} for name in pictures
        },
        "failures": [{"image": i, "codec": c, "error": error} for (i, c), error in failed.items()],
        "summary": tables.summary(points, colour=colour),
        "points": points,
    }
    crops = {
        name: {"original": {"pixels": pictures[name][_crop_region(pictures[name])]}}
        for name in islice(pictures, _CROPPED_IMAGES)
    }
    for key in (key for key in crop_jobs if key in journal.done):
        digest, codec_name, *_ = json.loads(key)
        for name in (name for name in crops if digests[name] == digest):
            crops[name][codec_name] = journal.done[key]
    contents = [
        json.dumps(results, indent=1).encode(),
        tables.as_csv(results).encode("utf-8-sig", "replace"),
    ]
    contents += [plots.rate_quality(results), plots.size_time(results), plots.crops(crops)]
    for name, content in zip(_OUTPUTS, contents, strict=True):
        write_atomically(Path(folder, name), content, replace=True)
    return results


def _checked(images: Mapping[str, ArrayLike]) -> dict[str, Bytes]:
    pictures = {name: np.array(image, order="C") for name, image in images.items()}
    if not pictures:
        raise ValueError("there are no pictures to measure")
    for name, picture in pictures.items():
        shaped = picture.ndim == 2 or picture.shape[2:] == (3,)
        if not shaped or picture.dtype != np.uint8 or picture.size == 0:
            raise ValueError(f"{name} must be a uint8 array of shape (height, width) or (..., 3)")
    if len({picture.ndim for picture in pictures.values()}) > 1:
        raise ValueError("the pictures must be all grey or all in colour")
    return pictures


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


def _digest(image: Bytes) -> str:
    return hashlib.sha256(repr(image.shape).encode() + image.tobytes()).hexdigest()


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


def _crop_region(image: Bytes) -> tuple[slice, ...]:
    return tuple(
        slice(max(side - _CROP_SIDE, 0) // 2, (side + _CROP_SIDE) // 2) for side in image.shape[:2]
    )


def _crop(codec: Codec, image: Bytes) -> dict[str, Any]:
    size, decoded = at_size(codec, image, int(_CROP_BPP * image.shape[0] * image.shape[1] / 8))
    return {
        "bytes": size,
        "psnr": psnr(image, decoded),
        "pixels": decoded[_crop_region(image)].tolist(),
    }
