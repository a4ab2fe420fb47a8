"""The estimators' base class and errors: scikit-learn's where it is installed, or stand-ins."""

from typing import TYPE_CHECKING, Any

__all__ = ["Estimator", "InvalidParameterError", "NotFittedError"]

try:
    from sklearn import base
except ImportError:
    base = None

# scikit-learn has no annotations, so type checkers see the stand-ins.
if TYPE_CHECKING or base is None:
    from kseed._estimators.standalone import Estimator, InvalidParameterError, NotFittedError
else:
    from sklearn import get_config
    from sklearn.exceptions import NotFittedError

    try:
        from sklearn.utils._param_validation import InvalidParameterError
    except ImportError:  # it has no public home
        from kseed._estimators.standalone import InvalidParameterError

    class Estimator(base.TransformerMixin, base.ClusterMixin, base.BaseEstimator):
        """A clusterer and transformer whose pickles hold no object of scikit-learn's."""

        def __sklearn_tags__(self) -> Any:
            tags = super().__sklearn_tags__()
            tags.input_tags.sparse = True
            tags.transformer_tags.preserves_dtype = ["float64", "float32"]
            return tags

        def _output_container(self) -> str:
            chosen = getattr(self, "_sklearn_output_config", {})
            return str(chosen.get("transform", get_config()["transform_output"]))

        def __getstate__(self) -> dict[str, Any]:
            state = vars(self).copy()
            routing = state.pop("_metadata_request", None)
            if routing is not None:
                state["_requested_metadata"] = {
                    method: dict(request.requests)
                    for method, request in vars(routing).items()
                    if getattr(request, "requests", None)
                }
            return state

        def __setstate__(self, state: dict[str, Any]) -> None:
            vars(self).update(state)
            requested = vars(self).pop("_requested_metadata", None)
            if requested is not None:
                routing = self.get_metadata_routing()
                for method, aliases in requested.items():
                    for name, alias in aliases.items():
                        getattr(routing, method).add_request(param=name, alias=alias)
                self._metadata_request = routing
