"""The chaos game against a plain Python loop that does the same work, both on one thread."""

import bisect
import itertools
import random
import timeit
import tracemalloc

import pytest

from fic.attractors import chaos_game, classic, copier

FERN, SIZE = classic("fern"), 512


def plain_python(points):
    maps = [(*f.matrix.ravel().tolist(), *f.offset.tolist()) for f in FERN.maps]
    limits = list(itertools.accumulate(FERN.probabilities.tolist()))[:-1]
    counts, scale = [[0] * SIZE for _ in range(SIZE)], SIZE / 10.1
    x = y = 0.0
    for _ in range(points):
        a, b, c, d, e, f = maps[bisect.bisect(limits, random.random())]
        x, y = a * x + b * y + e, c * x + d * y + f
        counts[int(y * scale)][int((x + 5) * scale)] += 1
    return counts


def render(points):
    return chaos_game(FERN, size=SIZE, style="density", points=points, threads=1)


@pytest.mark.benchmark(group="chaos game")
def test_points_a_second(benchmark, capsys):
    render(1)
    points, few = 100_000_000, 1_000_000
    assert benchmark.pedantic(render, (points,), rounds=3).min() < 50
    ours = points / benchmark.stats["min"]
    python = few / min(timeit.repeat(lambda: plain_python(few), number=1, repeat=3))
    benchmark.extra_info.update(points_a_second=ours, times_python=ours / python)
    with capsys.disabled():
        print(f"\n{ours / 1e6:.0f} million points a second, {ours / python:.0f} times plain Python")


@pytest.mark.benchmark(group="chaos game, by points")
@pytest.mark.parametrize("points", [10**6, 10**7, 10**8])
def test_memory(benchmark, capsys, points):
    render(1)
    tracemalloc.start()
    assert benchmark.pedantic(render, (points,)).min() < 50
    benchmark.extra_info["peak_bytes"] = peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    with capsys.disabled():
        print(f"\n{points:,} points: {peak / 1e6:.1f} MB at the peak")


@pytest.mark.benchmark(group="copier, by steps")
@pytest.mark.parametrize("steps", [15, 30, 60, 120])
def test_copier(benchmark, steps):
    assert benchmark.pedantic(copier, (FERN, steps), {"size": SIZE}, warmup_rounds=1).min() < 50
