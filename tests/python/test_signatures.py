"""`k_means`, NumPy's bools, and annotations that resolve at run time."""

import inspect
import subprocess
import sys
import typing

import numpy as np
import pytest
import sklearn.cluster
from matplotlib.axes import Axes
from support import assert_same_bits, blobs, random_weights

import kseed
import kseed.dask
import kseed.plot

X = blobs(200, 3, 4)


def test_k_means_has_the_parameters_of_scikit_learn():
    ours = inspect.signature(kseed.k_means).parameters
    for name, theirs in inspect.signature(sklearn.cluster.k_means).parameters.items():
        assert ours[name].kind == theirs.kind
        assert ours[name].default == ("auto" if name in ("init", "algorithm") else theirs.default)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"init": "random", "n_init": 3, "max_iter": 2, "algorithm": "elkan"},
        {"sample_weight": random_weights(len(X)), "tol": 0.5, "metric": "cosine", "n_threads": 1},
    ],
)
def test_k_means_is_the_same_fit_as_a_tuple(keywords):
    fit = kseed.kmeans(X, 7, random_state=0, **keywords)
    expected = (fit.centers, fit.labels, fit.inertia, fit.n_iter)
    assert_same_bits(kseed.k_means(X, 7, random_state=0, copy_x=False, **keywords), expected[:3])
    assert_same_bits(
        kseed.k_means(X, 7, random_state=0, return_n_iter=np.True_, **keywords), expected
    )


@pytest.mark.parametrize("flag", ["copy_x", "return_n_iter"])
def test_k_means_checks_its_flags(flag):
    with pytest.raises(TypeError, match=f"{flag} must be True or False"):
        kseed.k_means(X, 2, **{flag: "no"})


@pytest.mark.parametrize("flag", [np.False_, np.True_])
@pytest.mark.parametrize(
    "fit",
    [
        lambda flag: kseed.lloyd(X, X[:2], verbose=flag),
        lambda flag: kseed.k_means(X, 2, verbose=flag, copy_x=flag, random_state=0),
        lambda flag: kseed.KMeans(2, verbose=flag, copy_x=flag, random_state=0).fit(X),
        lambda flag: kseed.MiniBatchKMeans(
            2, verbose=flag, compute_labels=flag, random_state=0
        ).fit(X),
        lambda flag: kseed.dask.KMeans(2, verbose=flag, random_state=0).fit(X),
    ],
)
def test_numpy_bools(fit, flag, capsys):
    fit(flag)
    assert bool(capsys.readouterr().out) == flag


def public_callables():
    for module in (kseed, kseed.dask, kseed.plot):
        for name in module.__all__:
            if callable(public := getattr(module, name)):
                yield pytest.param(public, id=f"{module.__name__}.{name}")


@pytest.mark.parametrize("public", list(public_callables()))
def test_type_hints_resolve(public):
    hints = [typing.get_type_hints(public)]
    if inspect.isclass(public):
        for name, method in inspect.getmembers(public, inspect.isfunction):
            if name.endswith("__") or not name.startswith("_"):
                hints.append(typing.get_type_hints(method))
    assert any(hints)
    assert "ForwardRef" not in repr(hints)


def test_type_hints_name_the_real_classes():
    assert np.random.Generator in typing.get_args(
        typing.get_type_hints(kseed.KMeans.__init__)["random_state"]
    )
    assert typing.get_type_hints(kseed.plot.elbow)["return"] is Axes


def test_type_hints_need_no_optional_library():
    code = (
        "import sys, typing\n"
        "sys.modules.update(dict.fromkeys(['sklearn', 'scipy', 'matplotlib']))\n"
        "import kseed\n"
        "for each in kseed.KMeans.__init__, kseed.plot.clusters:\n"
        "    assert typing.get_type_hints(each)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
