"""A radar line beside one a tenth as long, each in a process of its own."""

import json
import subprocess
import sys

import numpy as np

import line


def test_long_line(benchmark, row, tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")

    def inverted(stretches):
        line.line(stretches).save(path := tmp_path / "line.npz")
        done = subprocess.run(
            [sys.executable, line.__file__, path], check=True, capture_output=True
        )
        seconds, peak, status, found = json.loads(done.stdout)
        assert status != "failed"
        off = abs(np.dot(found, [1, 1j]) - line.tops(np.arange(stretches * line.BARS))).max()
        assert off < 0.003
        benchmark.extra_info[f"peak MB for {len(found)} bars"] = round(peak / 1e6)
        return seconds, peak, off

    short, long = benchmark.pedantic(lambda: [inverted(1), inverted(10)], rounds=1)
    assert long[1] < 10 * short[1]
    row(
        "3,000 traces, 120 bars",
        "300 traces, 12 bars",
        long[0],
        short[0],
        f"{1e3 * long[2]:.1f} mm",
    )
