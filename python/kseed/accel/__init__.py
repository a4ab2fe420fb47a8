"""Run the k-means of scikit-learn and faiss on kseed, in programs that nobody edits.

Start the program with ``python -m kseed.accel SCRIPT``, use ``%load_ext kseed.accel`` in a
notebook, or call `install`. A call that kseed cannot serve goes to the original code. The logger
``kseed.accel`` records each call at the level INFO, with the reason if it fell back.
"""

from kseed.accel._install import install, uninstall

__all__ = ["install", "uninstall"]


def load_ipython_extension(_shell: object) -> None:
    install()


def unload_ipython_extension(_shell: object) -> None:
    uninstall()
