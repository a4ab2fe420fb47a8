"""bench/papers.py: a run on tiny data, and its statistics against SciPy and by simulation."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats
from support import BENCH

import kseed
from experiments import intervals, parallel_analysis, plusplus
from experiments.experiment import Record
from papers import EXPERIMENTS, main


@pytest.fixture
def papers(monkeypatch, tmp_path):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["papers.py", "--out", str(tmp_path), *arguments])
        main()
        return (tmp_path / "papers.md").read_text(encoding="utf-8")

    return run


def test_the_quick_mode_writes_every_table_and_plot(tmp_path):
    pytest.importorskip("matplotlib")
    command = [sys.executable, BENCH / "papers.py", "--quick", "--out", tmp_path]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    sections = (tmp_path / "papers.md").read_text(encoding="utf-8").split("\n## ")[1:]
    for (name, experiment), text in zip(EXPERIMENTS.items(), sections, strict=True):
        assert text.startswith(experiment.title)
        assert "3 trials" in text
        assert " ± " in text
        assert "nan" not in text
        if experiment.panels:
            assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_runs_add_up_and_can_be_redrawn(papers, tmp_path):
    papers("--quick", "--experiments", "slides-spambase")
    text = papers("--quick", "--experiments", "plusplus-cloud")
    assert text.count("\n## ") == 2
    (tmp_path / "papers.md").unlink()
    assert papers("--redraw") == text


def test_the_data_folder_is_read(papers, tmp_path):
    np.savez(tmp_path / "cloud.npz", X=np.random.default_rng(0).normal(size=(70, 2)))
    text = papers("--data", str(tmp_path), "--experiments", "plusplus-cloud", "--trials", "4")
    assert "`cloud`: 70 rows, 2 columns, 4 trials." in text
    samples = json.loads((tmp_path / "plusplus-cloud.json").read_text())["samples"]
    assert len(set(samples["random, 10"]["cost"])) == 4


def test_missing_files_are_named(papers, tmp_path):
    with pytest.raises(SystemExit, match=r"no file .*cloud\.npz"):
        papers("--data", str(tmp_path))
    with pytest.raises(SystemExit, match="no saved results"):
        papers("--redraw")


def test_the_interval_of_a_mean_is_students():
    sample = [1.0, 4.0, 2.0, 9.0]
    low, high = stats.ttest_1samp(sample, 0).confidence_interval(0.95)
    found = intervals.mean(sample)
    assert (found.value - found.margin, found.value + found.margin) == pytest.approx((low, high))


def test_the_interval_of_a_ratio_covers_the_truth():
    random = np.random.default_rng(0)
    pairs = zip(random.normal(30, 3, (1000, 20)), random.normal(10, 1, (1000, 20)), strict=True)
    found = [intervals.excess(top.tolist(), bottom.tolist()) for top, bottom in pairs]
    assert 0.93 < np.mean([abs(each.value - 2) < each.margin for each in found]) < 0.98


def test_merging_repeated_rows_keeps_the_cost():
    X = np.random.default_rng(0).integers(3, size=(200, 2)).astype(float)
    rows, counts = plusplus.merge_repeats(X)
    assert len(rows) == 9
    assert kseed.cost(rows, X[:2], sample_weight=counts) == pytest.approx(kseed.cost(X, X[:2]))


def test_the_bound_is_that_of_the_paper():
    record = Record("", 1, 1, "", {"variance": 1000, "optimum": 2})
    # 2 (1 / 5e)² · 1000 / 2 + 26
    assert parallel_analysis.bound_over_optimum(record, 5, 2) == pytest.approx(31.4134, abs=1e-4)
