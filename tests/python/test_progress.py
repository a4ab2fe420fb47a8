"""The bars of `verbose`. Its plain lines are tested with the functions that print them."""

import contextlib
import io
import re
import signal
import sys

import numpy as np
import pytest
from support import blobs, signals

import kseed

pytest.importorskip("tqdm")

X = np.random.default_rng(0).standard_normal((300, 2))


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def lines(self):
        """What stays visible. The last is where the cursor stands."""
        return [line.rpartition("\r")[2] for line in self.getvalue().split("\n")]


class Notebook(Terminal):
    __module__ = "ipykernel.iostream"

    def isatty(self):
        return False


def fit(screen, **keywords):
    with contextlib.redirect_stdout(screen):
        return kseed.kmeans(X, 7, init="k-means++", random_state=0, **keywords)


@pytest.mark.parametrize("screen", [Terminal, Notebook])
def test_each_stage_has_a_bar_that_is_closed_before_the_outcome(screen):
    result = fit(shown := screen(), verbose=1)
    seeding, iterating, outcome, cursor = shown.lines()
    assert re.match(r"seeding: 100%\|.*\| 7/7 ", seeding)
    assert re.match(rf"iterating: 100%.*\| {result.n_iter}/{result.n_iter} ", iterating)
    assert iterating.rstrip().endswith(f"run 1 converged, inertia {result.inertia:g}]")
    assert outcome.startswith("converged")
    assert cursor == ""


def test_each_run_has_its_own_bars():
    fit(shown := Terminal(), verbose=1, n_init=3)
    assert [line.partition(":")[0] for line in shown.lines()[:-2]] == ["seeding", "iterating"] * 3


@pytest.mark.parametrize("screen", [Terminal, io.StringIO])
@pytest.mark.parametrize(
    "init", ["random", lambda X, k, random_state: random_state.permutation(X)[:k]]
)
def test_each_run_ends_with_its_number_and_cost(screen, init):
    with contextlib.redirect_stdout(shown := screen()):
        best = kseed.kmeans(X, 7, init=init, n_init=3, max_iter=2, random_state=0, verbose=1)
    runs = re.findall(r"run (\d) reached max_iter, inertia ([\d.]+)", shown.getvalue())
    assert [number for number, _ in runs] == ["1", "2", "3"]
    assert min(float(cost) for _, cost in runs) == pytest.approx(best.inertia, rel=1e-5)


@pytest.mark.parametrize("estimator", [kseed.KMeans, kseed.MiniBatchKMeans, kseed.BalancedKMeans])
def test_no_bar_is_left_unfinished(estimator):
    with contextlib.redirect_stdout(shown := Terminal()):
        estimator(5, random_state=0, verbose=1).fit(blobs(20_000, 32, 5, spread=30))
    bars = shown.lines()[:-2]
    assert all(": 100%|" in bar for bar in bars)
    assert "inertia" in bars[-1]


def test_a_stage_that_made_no_step_leaves_no_bar():
    with contextlib.redirect_stdout(shown := Terminal()):
        kseed.kmeans(X, 7, init="k-means||", random_state=0, verbose=1)
    stages = [line.partition(":")[0] for line in shown.lines()[:-2]]
    assert stages == ["overseeding", "seeding", "iterating"]


def test_the_default_is_silent():
    fit(shown := Terminal())
    assert shown.getvalue() == ""


def test_without_tqdm_a_terminal_gets_plain_lines(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    fit(shown := Terminal(), verbose=1)
    assert "seeding: 7/7" in shown.lines()
    assert "\r" not in shown.getvalue()


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
def test_the_bar_is_closed_while_the_traceback_lives(error):
    def interrupt(*_):
        if kseed._progress._bar._meter is None:
            return  # no bar is open yet
        signal.setitimer(signal.ITIMER_PROF, 0)
        raise error

    shown, rows = Terminal(), np.random.default_rng(0).standard_normal((20_000, 64))
    with (
        pytest.raises(error) as held,
        contextlib.redirect_stdout(shown),
        signals(interrupt, after=0.02, every=0.02),
    ):
        kseed.lloyd(rows, rows[:500], tol=0, algorithm="full", n_threads=1, verbose=1)
    bar, cursor = shown.lines()
    assert held.tb is not None
    assert bar.startswith("iterating: ")
    assert cursor == ""
