"""bench/compare.py: a run on tiny data, and its arithmetic on figures known by hand."""

import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from PIL import Image
from support import BENCH, compare

import demo
import kseed
import span
from comparison import calls, jobs, machine, plot, recall, runner, tables, targets
from comparison.cost import cosine_cost_per_row, cost_per_row, sparse_cost_per_row
from comparison.results import Cell, Figures, Measurement, Results
from comparison.worker import Request
from comparison.workloads import REAL, WIDE, blobs, documents


def results_of(job, figures):
    """Takes {(workload, contender): (seconds, cost)}."""
    results = Results({})
    for (workload, contender), (seconds, cost) in figures.items():
        cell = Cell(job, "float32", workload, contender)
        results.add(Measurement(cell, 0, "now", Figures(seconds, 1, 0, cost, None)))
    return results


def verdict(title, results):
    (target,) = (each for each in targets.targets(results) if each.title.startswith(title))
    return target.verdict(results)


@pytest.mark.slow
def test_quick_run_saves_every_job_and_reports_it(tmp_path, monkeypatch):
    # Where it can, each measuring process would spend seconds on importing scikit-learn.
    (tmp_path / "sklearn.py").write_text("raise ModuleNotFoundError(name='sklearn')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    run = compare("--quick", "--peers", "--iterations", "2", "--out", tmp_path)
    assert run.returncode == 0, run.stderr
    results = Results.load(tmp_path / "results.json")
    assert {each.cell.job for each in results.measurements} == set(jobs.JOBS)
    assert results.mean(Cell("vector-search", "float32", "vectors", "kseed"), "n_iter") == 2
    assert all(each.figures.seconds > 0 for each in results.measurements)
    assert all(f"### {job.title}, float32" in run.stdout for job in jobs.JOBS.values())
    assert (tmp_path / "results.md").read_text(encoding="utf-8") == run.stdout
    assert (tmp_path / "results.png").exists() == bool(find_spec("matplotlib"))


def test_redraw_needs_only_the_saved_results(tmp_path):
    figures = {("letter", "kseed"): (0.5, 1), ("letter", "faiss"): (3.5, 1)}
    results = results_of("plusplus", figures)
    results.shapes["letter"] = "any"
    results.save(tmp_path / "results.json")
    run = compare("--redraw", "--out", tmp_path)
    assert run.returncode == 0, run.stderr
    assert "| letter 7.00 |  | ≥ 5 | met |" in run.stdout


def test_the_headline_says_which_way_the_cost_differs(tmp_path):
    figures = {("letter", "kseed"): (0.5, 99), ("letter", "scikit-learn"): (4, 100)}
    figures |= {("kdd04", "kseed"): (2, 102), ("kdd04", "scikit-learn"): (1, 100)}
    results = results_of("fit", figures)
    results.shapes |= {"letter": "small", "kdd04": "large"}
    cells = [Cell("fit", "float32", name, "kseed") for name in REAL]
    assert plot.headline_bars(results, jobs.SKLEARN, cells) == [
        ("letter\nsmall", 8, "500 ms against 4.00 s, cost 1.0% lower"),
        ("kdd04\nlarge", 0.5, "2.00 s against 1.00 s, cost 2.0% higher"),
    ]
    plot.draw_headline(results, tmp_path / "headline.png")
    assert (tmp_path / "headline.png").read_bytes().startswith(b"\x89PNG")


def test_a_curve_joins_one_librarys_efforts_by_cost(tmp_path):
    figures = {("sift", "kseed"): (4, 101), ("sift", "kseed, tol=0.01"): (2, 103)}
    results = results_of("index", figures | {("sift", "faiss"): (80, 102)})
    # Noise can make the rougher fit the slower one.
    results.add(results_of("curves", {("sift", "kseed, tol=1"): (3, 104)}).measurements[0])
    results.shapes["sift"] = "any"
    expected = [(104, 3, "tol=1"), (103, 2, "tol=0.01"), (101, 4, "")]
    assert plot.efforts(results, "sift", jobs.KSEED) == expected
    plot.draw_curves(results, tmp_path / "curves.png")
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")


def test_a_curve_leaves_out_the_fit_that_labels_no_row():
    figures = {("tiles", "kseed"): (4, 101), ("tiles", jobs.NO_LABELS.name): (1, 102)}
    assert plot.efforts(results_of("tall", figures), "tiles", jobs.KSEED) == [(101, 4, "")]


def test_the_demo_leads_with_its_result_and_saves_the_picture(tmp_path, capsys):
    photo = np.random.default_rng(0).integers(256, size=(20, 30, 3), dtype=np.uint8)
    demo.show_result(photo, photo.reshape(-1, 3).astype(np.float32), tmp_path / "new/demo.png")
    assert re.match(r"kseed found 64 colors for 600 pixels.* as fast", capsys.readouterr().out)
    left, right = np.hsplit(np.asarray(Image.open(tmp_path / "new/demo.png")), 2)
    np.testing.assert_array_equal(left, photo)
    assert len(np.unique(right.reshape(-1, 3), axis=0)) == 64
    assert np.abs(right - photo.astype(int)).mean() < 20


def test_missing_data_file_is_named_before_anything_runs(tmp_path):
    run = compare("--data", tmp_path, "--peers", "--out", tmp_path)
    assert run.returncode == 1
    assert "cities.npz" in run.stderr
    assert not (tmp_path / "results.json").exists()


def test_missing_peer_is_left_out(monkeypatch):
    monkeypatch.setitem(jobs.MODULES, "faiss", "no_such_module")
    monkeypatch.setattr(machine, "packages_distributions", dict)  # it is slow
    assert list(machine.installed_versions(["faiss", "kseed"])) == ["kseed"]


def test_peer_gets_the_same_lloyd_and_predict_problem():
    pytest.importorskip("sklearn")
    X = blobs(500, 3, 10).astype(np.float64)
    ours, theirs = (calls.Problem(name, X, X[:6], 0, 1) for name in ("kseed", "scikit-learn"))
    fits = [calls.lloyd(problem, max_iter=3)() for problem in (ours, theirs)]
    assert [fit.n_iter for fit in fits] == [3, 3]
    np.testing.assert_allclose(fits[0].centers, fits[1].centers)
    for problem in (ours, theirs):
        np.testing.assert_array_equal(calls.predict(problem)().labels, kseed.assign(X, X[:6])[0])


def test_call_past_its_limit_is_abandoned(tmp_path):
    X = blobs(20_000, 8, 50)
    np.save(tmp_path / "X.npy", X)
    np.save(tmp_path / "start.npy", X[:50])
    request = Request("fit", {}, "kseed", str(tmp_path), 0, 1, False, 0, limit_seconds=1e-6)
    assert runner.in_own_process(request) == (None, "abandoned")


def test_slow_calls_get_one_seed_and_a_peer_only_its_own_sets(monkeypatch):
    def measured(request):
        return Figures(9 if request.library == "scikit-learn" else 1, 1, 0, 1, None), None

    monkeypatch.setattr(runner, "in_own_process", measured)
    libraries = ["kseed", "scikit-learn"]
    plan = runner.Plan(
        None, ["tall"], ["photo", "tiles"], ["float32"], libraries, 2, 3, 5, 2, 1, True
    )
    results = Results({})
    list(runner.run(plan, results))
    seeds = {
        (name, library): [each.seed for each in results.of(Cell("tall", "float32", name, library))]
        for name in plan.workloads
        for library in libraries
    }
    assert list(seeds.values()) == [[0, 1, 2], [0], [0, 1, 2], []]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no clock ticks")
def test_a_time_that_the_host_has_disturbed_is_marked(tmp_path):
    (tmp_path / "stat").write_text("cpu  1 2 3 4 5 6 7 800 9 10\ncpu0 1 2")
    assert machine.stolen_seconds(tmp_path / "stat") == 800 / os.sysconf("SC_CLK_TCK")
    cell, results = Cell("fit", "float32", "letter", "kseed"), Results({})
    for stolen, is_marked in (0.01, False), (0.3, True):
        results.add(Measurement(cell, 0, str(stolen), Figures(1, 1, 0, 1, None, stolen=stolen)))
        assert ("unreliable: 30% steal time" in tables.cell_text(results, cell)) == is_marked


def test_cost_is_exact_far_from_the_origin():
    X = blobs(2500, 3, 5).astype(np.float64) + 1e9
    squares = ((X[:, None] - X[:7]) ** 2).sum(axis=2)
    assert cost_per_row(X, X[:7]) == pytest.approx(squares.min(axis=1).mean())
    assert cost_per_row(X, X[:7], np.full(len(X), 2)) == pytest.approx(squares[:, 2].mean())


def test_sparse_and_cosine_costs_match_their_definitions():
    sparse = documents(60, 200, 3)
    X = sparse.toarray()
    centers = X[:12].reshape(4, 3, -1).mean(axis=1)
    squares = ((X[:, None] - centers) ** 2).sum(axis=2)
    assert sparse_cost_per_row(sparse, centers) == pytest.approx(squares.min(axis=1).mean())
    cosines = X @ centers.T / np.linalg.norm(centers, axis=1)
    assert cosine_cost_per_row(7 * X, centers) == pytest.approx(1 - cosines.max(axis=1).mean())


def test_recall_counts_the_neighbors_in_the_lists_that_are_scanned(tmp_path):
    # Four far groups of 11 rows, so that a row's ten neighbors are the rest of its group.
    groups = np.arange(44) // 11
    X = (100.0 * groups**2 + np.arange(44) / 44)[:, None]
    centers, neighbors = X[5::11], recall.true_neighbors(X, tmp_path)
    assert recall.recall(X, centers, groups, neighbors, share=1 / 4) == 1
    assert recall.recall(X, centers, groups, neighbors, share=1 / 8) == 0.5
    assert recall.recall(X, centers, 3 - groups, neighbors, share=1 / 4) == 0


def test_the_imbalance_is_1_for_even_lists_and_k_for_one():
    assert recall.imbalance(np.arange(12) % 4, 4) == 1
    assert recall.imbalance(np.zeros(12, int), 4) == 4


def test_e_means_labels_the_rows_with_its_own_centers():
    pytest.importorskip("faiss.contrib.e_means")
    X = blobs(2000, 5, 10)
    answer = calls.fit(calls.Problem("faiss", X, X[:6], 0, 1), True, "e-means")()
    assert cost_per_row(X, answer.centers, answer.labels) == pytest.approx(
        cost_per_row(X, answer.centers)
    )
    assert cost_per_row(X, answer.centers) < cost_per_row(X, X[:6])


def test_documents_have_about_80_words():
    assert documents(300, 50_000, 100).nnz / 300 == pytest.approx(80, rel=0.1)


def test_faiss_gets_the_same_cosine_problem():
    pytest.importorskip("faiss")
    X = blobs(300, 5, 10)
    problems = (calls.Problem(name, X, X[:6], 0, 1) for name in ("kseed", "faiss"))
    ours, theirs = (calls.spherical(problem, max_iter=3)() for problem in problems)
    np.testing.assert_allclose(ours.centers, theirs.centers, atol=1e-5)


def test_more_is_asked_of_amx():
    figures = {(name, "kseed"): (1, 1) for name in WIDE}
    results = results_of("predict", figures | {(name, "scikit-learn"): (3.5, 1) for name in WIDE})
    assert verdict("Predict, ", results) == "met"
    results.setting["CPU"] = "any (amx)"
    assert (
        verdict("Predict, ", results)
        == "missed: kdd04, embeddings, fashion, sift, sentences, vocabulary"
    )


def test_minibatch_is_judged_by_its_mean_speed_and_by_each_cost():
    figures = {(name, "kseed"): (1, 1) for name in REAL}
    figures |= {(name, "scikit-learn"): (9, 2) for name in REAL}
    results = results_of("minibatch", figures | {("letter", "kseed"): (10, 2.01)})
    assert verdict("Mini-batch, speedup", results) == "met"
    assert verdict("Mini-batch, cost", results) == "missed: letter"


@pytest.mark.parametrize(
    ("speedups", "expected"),
    [
        ([7] * 6, "met"),
        ([3] * 6, "missed: mean"),
        ([2.4] + [9] * 5, "missed: cities"),
        ([7, 7], "met (only 2 of 6 measured)"),
        ([], "not measured"),
    ],
)
def test_lloyd_is_judged_against_the_fastest_peer(speedups, expected):
    figures = {}
    for name, speedup in zip(REAL, speedups, strict=False):
        times = {"kseed": 1, "kseed, 1 thread": 0.1, "faiss": speedup, "scikit-learn": 100}
        figures |= {(name, contender): (seconds, 1) for contender, seconds in times.items()}
    assert verdict("Lloyd", results_of("lloyd", figures)) == expected


@pytest.mark.parametrize(("cost", "expected"), [(0.97, "met"), (0.98, "missed: mean")])
def test_lower_cost_is_better(cost, expected):
    figures = {(name, "kseed"): (1, cost) for name in REAL}
    figures |= {(name, "scikit-learn"): (1, 1) for name in REAL}
    assert verdict("Default fit, cost", results_of("fit", figures)) == expected


def test_seeds_are_averaged_and_a_later_run_replaces_them():
    cell, results = Cell("fit", "float32", "letter", "kseed"), Results({})
    for seed, started, seconds, mean in [(0, "a", 1, 1), (1, "a", 3, 2), (0, "b", 7, 7)]:
        results.add(Measurement(cell, seed, started, Figures(seconds, 1, 0, None, None)))
        assert results.mean(cell) == mean


@pytest.mark.slow
def test_the_sweep_measures_both_libraries_on_the_same_problem(tmp_path):
    out = tmp_path / "cells.jsonl"
    only = ["--only", "10x1 k=1 KMeans.(fit|score) (frame|CSR) float64", "--seconds", "0"]
    command = [sys.executable, BENCH / "sweep.py", *only, "--threads", "1", "--out", out]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    assert "of 4 cells" in run.stdout
    fit = json.loads(out.read_text().splitlines()[0])
    variance = np.random.default_rng(0).random(10, np.float32).var()
    assert fit["ours"]["costs"] == pytest.approx([variance]) == fit["theirs"]["costs"]


def test_the_span_table_divides_each_stage_by_its_own_time(capsys):
    alone = {"seeding": span.Stage(2, 2, 0, 1e10), "brief": span.Stage(1e-3), "all": span.Stage(8)}
    shared = {"seeding": span.Stage(0.5, 0.2, 7, 1e10), "all": span.Stage(1, 0.4, 9)}
    span.print_table(alone, {16: shared})
    assert capsys.readouterr().out.splitlines()[2:4] == [
        "| seeding | 2 | 10.0% | 7 | 4.0 | 10 | 20 |",
        "| all | 8 | 5.0% | 9 | 8.0 |  |  |",
    ]
