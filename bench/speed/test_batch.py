"""Batch runs: what a second worker gains, and what the coordinator costs."""

import itertools
import time
import tracemalloc
from concurrent.futures import Executor

import pytest

import subecho as se
from subecho.batch.local import LocalPool, usable_cores

STUDY = """
example = 4
reconstruct.method = "recursive"
surveys = [{{ name = "shape" }}]
sweep.seed = {{ start = 1, stop = {jobs}, count = {jobs} }}
"""
REAL_JOBS = 96
TRIVIAL_JOBS = 10_000


def study_of(jobs, folder):
    path = folder / f"study{jobs}.toml"
    path.write_text(STUDY.format(jobs=jobs))
    return path


class TrivialJobs(Executor):
    """Real worker processes that compute nothing, and store a result of the usual size."""

    def __init__(self, pool):
        self.pool = pool

    def submit(self, function, /, *arguments):
        # Defined here so that it is sent whole, since the workers cannot import this file.
        def store_a_result(job, folder, threads):
            from subecho import Curve, Medium, Obstacle, Result

            circles = [Obstacle(Curve.named("circle", (x, -3))) for x in (-3, 0, 3)]
            result = Result(circles, 0.04, True, medium=Medium(0.5), method="auto")
            folder.store_result(job, result, job.provenance())

        return self.pool.submit(store_a_result, *arguments)


def run_trivial(jobs, folder):
    with LocalPool(2, threads=1) as pool:
        study = study_of(jobs, folder)
        return se.run_batch(study, folder / study.stem, executor=TrivialJobs(pool), workers=2)


@pytest.mark.skipif(usable_cores() < 2, reason="It needs two cores.")
def test_two_workers_against_one(benchmark, tmp_path):
    """Example 4 by the published method, with the start of the workers in the time."""
    study, folders = study_of(REAL_JOBS, tmp_path), itertools.count()

    def seconds(workers):
        started = time.perf_counter()
        summary = se.run_batch(study, tmp_path / str(next(folders)), workers=workers, threads=1)
        assert summary.computed == REAL_JOBS
        return time.perf_counter() - started

    one = seconds(1)
    two = benchmark.pedantic(seconds, (2,), rounds=1)
    benchmark.extra_info.update(jobs=REAL_JOBS, one_worker_seconds=one, speed_up=one / two)


def test_cost_of_the_coordinator(benchmark, tmp_path):
    """Its processor time, in all its threads, from reading the study to writing the summary."""

    def milliseconds_a_job():
        started = time.process_time()
        summary = run_trivial(TRIVIAL_JOBS, tmp_path)
        return summary, 1e3 * (time.process_time() - started) / TRIVIAL_JOBS

    first, cost = benchmark.pedantic(milliseconds_a_job, rounds=1)
    again, cost_of_resuming = milliseconds_a_job()
    assert first.computed == again.kept == TRIVIAL_JOBS
    benchmark.extra_info.update(ms_a_job=cost, ms_a_finished_job=cost_of_resuming)


def test_memory_of_the_coordinator(benchmark, tmp_path):
    """Its peak with a tenth of the jobs, and with all of them."""

    def peak_megabytes(jobs):
        tracemalloc.start()
        try:
            assert run_trivial(jobs, tmp_path).computed == jobs
            return tracemalloc.get_traced_memory()[1] / 1e6
        finally:
            tracemalloc.stop()

    run_trivial(2, tmp_path)  # So that imports are not counted.
    tenth = peak_megabytes(TRIVIAL_JOBS // 10)
    whole = benchmark.pedantic(peak_megabytes, (TRIVIAL_JOBS,), rounds=1)
    stored = sum(file.stat().st_size for file in tmp_path.glob(f"study{TRIVIAL_JOBS}/*.json"))
    benchmark.extra_info.update(peak_mb_at_a_tenth=tenth, peak_mb=whole, results_mb=stored / 1e6)
