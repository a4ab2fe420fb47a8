"""Lets threadpoolctl limit the threads of the calls that leave `n_threads` unset."""

from contextlib import suppress

from kseed._build import build_info

# Without threadpoolctl, nothing can set such a limit.
with suppress(ImportError):
    from threadpoolctl import LibController, register

    class _Controller(LibController):  # type: ignore[misc]
        # Programs limit scikit-learn's k-means under this name, and kseed takes its place.
        user_api = "openmp"
        internal_api = "kseed"
        filename_prefixes = ("_core",)
        check_symbols = ("kseed_limit_threads",)

        def get_num_threads(self) -> int:
            return int(build_info()["n_threads"])

        def set_num_threads(self, num_threads: int) -> None:
            self.dynlib.kseed_limit_threads(num_threads)

        def get_version(self) -> str:
            return str(build_info()["version"])

    register(_Controller)
