"""The methods of scikit-learn that kseed serves."""

from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

import sklearn

from kseed.accel._calls import Unsupported, serving, unknown_version


def reason_of_version() -> str | None:
    return unknown_version("scikit-learn", sklearn.__version__, "1.6", "1.9")


def replacements(cluster: ModuleType) -> Iterator[tuple[Any, str, Callable[..., Any]]]:
    models = cluster.KMeans, cluster.MiniBatchKMeans
    if reason := reason_of_version():

        def refuse(*_arguments: Any, **_keywords: Any) -> None:
            raise Unsupported(reason)

        yield from ((model, "fit", serving("fit", refuse)) for model in models)
        return

    from kseed.accel import _sklearn_models as own

    yield cluster.KMeans, "fit", serving("fit", own.fit)
    yield cluster.MiniBatchKMeans, "fit", serving("fit", own.fit_in_batches)
    yield cluster.MiniBatchKMeans, "partial_fit", serving("partial_fit", own.partial_fit)
    for model in models:
        yield model, "predict", serving("predict", own.predict)
        yield model, "score", serving("score", own.score)
        # `transform` and `fit_transform` both end in this one, inside the wrapper of `set_output`.
        yield model, "_transform", serving("transform", own.transform)
