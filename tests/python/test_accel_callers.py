"""Other people's code under `kseed.accel`: scikit-learn's own tests, imbalanced-learn and shap."""

import re
import subprocess
import sys

import numpy as np
import pytest
from support import blobs

pytestmark = pytest.mark.slow

OF_CALLERS = [
    "cluster.tests.test_k_means",
    "cluster.tests.test_bicluster",
    "cluster.tests.test_bisect_k_means",
    "cluster.tests.test_spectral",
    "feature_selection.tests.test_sequential",
    "frozen",
    "manifold.tests.test_spectral_embedding",
    "metrics.cluster.tests.test_unsupervised",
    "mixture",
    "preprocessing.tests.test_discretization",
    "tests.test_pipeline",
]
OF_ALL_ESTIMATORS = ["tests.test_common", "tests.test_public_functions"]
MAY_FAIL = {
    # These look for the lines that scikit-learn's own loop prints.
    "test_kmeans_verbose",
    "test_minibatch_declared_convergence",
    "test_verbose",
    # Three rows tie for two empty clusters. kseed takes others, to a quarter of the cost.
    "test_nonuniform_strategies",
}


@pytest.mark.parametrize(
    ("modules", "chosen"),
    [(OF_CALLERS, ""), (OF_ALL_ESTIMATORS, "KMeans or k_means or Mixture or Spectral or KBins")],
    ids=["callers", "checks"],
)
def test_scikit_learns_own_tests(modules, chosen, tmp_path):
    command = [sys.executable, "-m", "kseed.accel", "--verbose", "-m", "pytest", "-k", chosen]
    command += ["--pyargs", *(f"sklearn.{module}" for module in modules)]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    failed = set(re.findall(r"^(?:FAILED|ERROR) \S*?(\w+)(?:\[|\s|$)", result.stdout, re.MULTILINE))
    assert failed <= MAY_FAIL, result.stdout
    assert int(re.findall(r"(\d+) passed", result.stdout)[-1]) > 400
    assert re.search(r"^KMeans.fit +\d{3,} .* kseed$", result.stderr, re.MULTILINE)


def test_imbalanced_learn(served):
    from imblearn.over_sampling import KMeansSMOTE
    from imblearn.under_sampling import ClusterCentroids

    X = blobs(3000, 4, 6)
    y = (X[:, 0] > np.quantile(X[:, 0], 0.8)).astype(int)
    assert np.bincount(ClusterCentroids(random_state=0).fit_resample(X, y)[1]).tolist() == [600] * 2
    assert np.bincount(KMeansSMOTE(random_state=0).fit_resample(X, y)[1]).min() >= 2400
    assert {"KMeans.fit", "MiniBatchKMeans.fit"} <= set(served())


def test_shap(served):
    import shap

    X = blobs(3000, 4, 6)
    summary = shap.kmeans(X, 10)
    assert np.isin(summary.data, X).all()  # it writes the nearest values of X into the centers
    assert summary.weights.sum() == pytest.approx(1)
    assert served() == ["KMeans.fit"]
