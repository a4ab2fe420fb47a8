"""The MiniBatchKMeans estimator."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kseed import _core
from kseed._estimators.model import WeightedModel
from kseed._functions.runs import finish
from kseed._inputs.arrays import Rows, as_rows
from kseed._inputs.call import make_call
from kseed._inputs.feature_names import feature_names, require_same_columns
from kseed._inputs.init import InitLike, call_init, check_n_init, given_start
from kseed._inputs.random_state import RandomStateLike, draw_seed
from kseed._inputs.scalars import check_bool, check_int, check_real
from kseed._inputs.start import make_start
from kseed._progress import closes_bar
from kseed._warnings import warn

_STARTS_OF_A_CALLABLE = 3


class MiniBatchKMeans(WeightedModel):
    """Mini-batch k-means, in the manner of ``sklearn.cluster.MiniBatchKMeans``.

    Each step assigns a batch of rows, and moves each center to the mean of all the rows that it
    has been given so far. The parameters are stored as given, and checked by `fit`.

    Parameters
    ----------
    n_clusters : int, default=8
        How many clusters to form.
    init : str, array-like or callable, default="auto"
        The start, as for `KMeans`. "auto" merges seeds among about `init_size` rows, drawn by
        their importance. The other methods, and a callable, work on `init_size` uniform rows.
    init_params : dict, optional
        Keywords of the function that `init` names, such as ``{"chain_length": 50}``.
    n_init : int or "auto", default="auto"
        Starts to try, of which only the best is refined. "auto" is 3 for "random" and for a
        callable, and otherwise 1.
    init_size : int, optional
        Rows to sample for a start. None is three batches, or more where `n_clusters` is large.
    max_iter : int, default=100
        The most passes' worth of batches.
    batch_size : int, default=1024
        Rows a step of `fit`, drawn by weight with replacement.
    tol : float, default=0.0
        If positive, stop when the squared moves of one step sum to at most `tol` times the mean
        weighted variance of the columns.
    max_no_improvement : int or None, default=10
        Stop after this many steps in a row that did not lower the smoothed cost of the batches.
        None turns this rule off.
    reassignment_ratio : float, default=0.01
        A center given less than this share of the busiest one's weight may be moved to a row of
        the batch, and `partial_fit` may merge two centers to follow a stream that drifts. 0 turns
        both off.
    compute_labels : bool, default=True
        Whether to label X at the end.
    metric : {"euclidean", "cosine"}, default="euclidean"
        With "cosine", rows count by direction, centers have unit length, and 1 - cos takes the
        place of the squared distance.
    random_state : int, numpy.random.Generator or RandomState, optional
        The source of randomness. None draws from NumPy's global state.
    n_threads : int, optional
        Threads for each call; the result does not depend on it. None is the CPUs that the
        process may use, lowered by ``KSEED_NUM_THREADS`` or else ``OMP_NUM_THREADS``.
    verbose : int, default=0
        If positive, show the progress of `fit`.

    Attributes
    ----------
    cluster_centers_ : ndarray of shape (n_clusters, n_features)
        float32 for X of float32, float16, bool or 8- or 16-bit integers, and float64 otherwise.
    labels_ : ndarray of shape (n_samples,), int32
        The nearest center of each row of the last X. Only with `compute_labels`.
    inertia_ : float
        The weighted sum of squared distances from those rows to their centers. Without
        `compute_labels`, `fit` estimates it from the batches, and `partial_fit` leaves it out.
    n_iter_ : int
        Passes' worth of batches in `fit`, rounded up.
    n_steps_ : int
        Batches so far.
    n_features_in_ : int
        Columns seen by `fit`.
    feature_names_in_ : ndarray of shape (n_features,), of str objects
        Their names, only if X was a frame whose columns are all named by strings.

    Examples
    --------
    >>> model = kseed.MiniBatchKMeans(2, init=[[0.0], [10.0]])
    >>> for batch in [[0.0], [8.0]], [[2.0], [10.0]]:
    ...     model = model.partial_fit(batch)
    >>> model.cluster_centers_.tolist()
    [[1.0], [9.0]]
    """

    __module__ = "kseed"  # pickles name the public path

    n_steps_: int
    _counts: NDArray[np.float64]  # the weight that each center has been given
    _rows_since_reassignment: int

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: InitLike = "auto",
        init_params: Mapping[str, Any] | None = None,
        n_init: int | str = "auto",
        init_size: int | None = None,
        max_iter: int = 100,
        batch_size: int = 1024,
        tol: float = 0.0,
        max_no_improvement: int | None = 10,
        reassignment_ratio: float = 0.01,
        compute_labels: bool = True,
        metric: str = "euclidean",
        random_state: RandomStateLike | None = None,
        n_threads: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.init = init
        self.init_params = init_params
        self.n_init = n_init
        self.init_size = init_size
        self.max_iter = max_iter
        self.batch_size = batch_size
        self.tol = tol
        self.max_no_improvement = max_no_improvement
        self.reassignment_ratio = reassignment_ratio
        self.compute_labels = compute_labels
        self.metric = metric
        self.random_state = random_state
        self.n_threads = n_threads
        self.verbose = verbose

    def partial_fit(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Make one step with all of X. A call that fails leaves the model as it was.

        A model that has no centers yet takes its start from X.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The batch. A NumPy array or CSR matrix is read in place and never changed.
        y : ignored
            Accepted for scikit-learn's pipelines.
        sample_weight : array-like of shape (n_samples,), optional
            One weight of at least 0 a row.

        Returns
        -------
        self
            This model.
        """
        self._require_valid_parameters()
        history: tuple[int, list[float], int] = (0, [], 0)
        if hasattr(self, "cluster_centers_"):
            earlier = self._fitted()
            names, history = earlier.names, _history(earlier.state)
            centers: NDArray[Any] | None = earlier.centers
            call = make_call(X, sample_weight, self.n_threads, 0, self.metric, earlier.read(X))
            n_clusters, start = len(earlier.centers), _core.Start()
        else:
            names, n_clusters = feature_names(X), self.n_clusters
            call, start, centers = self._call_and_start(X, sample_weight, 0)
        batching = self._seeded_batching()
        fitted = self._attributes(
            _core.minibatch_step(call, n_clusters, start, batching, centers, *history), verbose=0
        )
        del fitted["n_iter_"]
        if not self.compute_labels:
            del fitted["inertia_"]
        self._store(fitted, names)
        return self

    @closes_bar
    def _fit(self, X: ArrayLike, sample_weight: ArrayLike | None) -> dict[str, Any]:
        call, start, centers = self._call_and_start(X, sample_weight, self.verbose)
        result = _core.minibatch_fit(call, self.n_clusters, start, self._seeded_batching(), centers)
        return self._attributes(result, self.verbose)

    def _attributes(self, result: "_core._MiniBatch", verbose: int) -> dict[str, Any]:
        run, n_steps, counts, rows_since_reassignment = result
        clustering = finish(run, verbose)
        fitted = {
            "cluster_centers_": clustering.centers,
            "inertia_": clustering.inertia,
            "n_iter_": clustering.n_iter,
            "n_steps_": n_steps,
            "_counts": counts,
            "_rows_since_reassignment": rows_since_reassignment,
        }
        if self.compute_labels:
            fitted["labels_"] = clustering.labels
        return fitted

    def _check_parameters(self) -> None:
        super()._check_parameters()
        self._batching()

    def _batching(self) -> _core.Batching:
        optional = "an integer or None"
        batching = _core.Batching()
        batching.n_init = check_n_init(self.n_init)
        if self.init_size is not None:
            batching.init_size = check_int(self.init_size, "init_size", expected=optional)
        batching.batch_size = check_int(self.batch_size, "batch_size")
        batching.max_iter = check_int(self.max_iter, "max_iter")
        batching.tol = check_real(self.tol, "tol", allow_zero=True)
        patience = self.max_no_improvement
        if patience is not None:
            patience = check_int(patience, "max_no_improvement", least=0, expected=optional)
        batching.max_no_improvement = patience
        batching.reassignment_ratio = check_real(
            self.reassignment_ratio, "reassignment_ratio", allow_zero=True
        )
        batching.compute_labels = check_bool(self.compute_labels, "compute_labels")
        return batching

    def _seeded_batching(self) -> _core.Batching:
        batching = self._batching()
        batching.seed = draw_seed(self.random_state)
        return batching

    def _call_and_start(
        self, X: ArrayLike, sample_weight: ArrayLike | None, verbose: int
    ) -> tuple[_core.Call, _core.Start, NDArray[Any] | None]:
        require_same_columns(X, self.init)
        rows = as_rows(X)
        call = make_call(X, sample_weight, self.n_threads, verbose, self.metric, rows)
        return call, *self._start(rows, call)

    def _start(self, rows: Rows, call: _core.Call) -> tuple[_core.Start, NDArray[Any] | None]:
        """Return the method for the core to run, or else the centers to start from."""
        if self.init_size is not None and self.init_size < self.n_clusters:
            warn(
                f"init_size={self.init_size} is below n_clusters={self.n_clusters}, "
                "so the default size is used",
                RuntimeWarning,
            )
        if isinstance(self.init, str):
            return make_start(self.init, self.init_params), None
        n_starts = check_n_init(self.n_init)
        if callable(self.init):
            sample, n_starts = self._init_sample(rows), n_starts or _STARTS_OF_A_CALLABLE
            starts = call_init(self.init, sample, self.n_clusters, n_starts, self.random_state)
            if n_starts == 1:
                return _core.Start(), next(starts)
            return _core.Start(), min(starts, key=lambda start: _core.cost(call, start, 2.0))
        return _core.Start(), given_start(self.init, (self.n_clusters, rows.shape[1]), n_starts)

    def _init_sample(self, rows: Rows) -> Rows:
        size = self.init_size
        if size is None or size < self.n_clusters:
            size = 3 * max(self.batch_size, self.n_clusters)
        if size >= len(rows):
            return rows
        random = np.random.default_rng(draw_seed(self.random_state))
        chosen = np.sort(random.choice(len(rows), size, replace=False))
        return rows[chosen]


def _history(state: dict[str, Any]) -> tuple[int, list[float], int]:
    """Return the steps so far, the counts, and the rows since centers were last reassigned."""
    if "_counts" in state:
        counts = np.asarray(state["_counts"], np.float64).tolist()
        return state.get("n_steps_", 1), counts, state.get("_rows_since_reassignment", 0)
    if state.get("n_steps_", 0) > 0:
        raise ValueError(
            "This model has made steps, but lacks the count of rows for each center, so one batch "
            "would outweigh them all: copy the attribute _counts from the model that it came from"
        )
    return 0, [], 0  # the user has assigned the first centers
