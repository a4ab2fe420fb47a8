"""The part of scikit-learn's estimator protocol that is of use without scikit-learn."""

import inspect
from typing import Any, Self


class NotFittedError(ValueError, AttributeError):
    """A model was used before `fit`."""


class InvalidParameterError(ValueError, TypeError):
    """A parameter of an estimator has a wrong type or value."""


class Estimator:
    """Parameters are the arguments of `__init__`, kept in attributes of the same names."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters by name. None is an estimator, so `deep` changes nothing."""
        return {name: getattr(self, name) for name in sorted(self._defaults())}

    def set_params(self, **params: Any) -> Self:
        """Set parameters by name, and return this model."""
        known = sorted(self._defaults())
        for name in params:
            if name not in known:
                raise ValueError(
                    f"Invalid parameter {name!r} for {type(self).__name__}, which takes {known}"
                )
        vars(self).update(params)
        return self

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose the container that `transform` returns. A frame needs scikit-learn."""
        if transform not in (None, "default"):
            raise ImportError("set_output needs scikit-learn: pip install scikit-learn")
        return self

    def _output_container(self) -> str:
        return "default"

    def __repr__(self) -> str:
        defaults = self._defaults()
        changed = (
            f"{name}={value!r}"
            for name, value in self.get_params().items()
            if repr(value) != repr(defaults[name])
        )
        return f"{type(self).__name__}({', '.join(changed)})"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self).copy()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

    @classmethod
    def _defaults(cls) -> dict[str, Any]:
        return {name: p.default for name, p in inspect.signature(cls).parameters.items()}
