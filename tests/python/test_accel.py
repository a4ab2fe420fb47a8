"""The command `python -m kseed.accel`, and what `install` and `uninstall` do to a process."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from child import run_in_child

FIT = "from sklearn.cluster import KMeans\nKMeans(2, n_init=1).fit([[0], [1], [5]])\n"
SHOW = """
import json, pickle, sys
class Own: pass
pickle.dumps(Own())
print(json.dumps([sys.argv, __name__, __file__, sys.path[0], __spec__ and __spec__.name]))
"""


def python(folder, *arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("program", [["jobs/show.py"], ["-m", "jobs.show"]])
def test_a_program_sees_what_it_would_without(tmp_path, program):
    (tmp_path / "jobs").mkdir()
    (tmp_path / "jobs/show.py").write_text(SHOW)
    arguments = [*program, "--verbose", "-m", "--", "a b"]
    ours, plain = python(tmp_path, "-m", "kseed.accel", *arguments), python(tmp_path, *arguments)
    assert (json.loads(ours.stdout), ours.stderr) == (json.loads(plain.stdout), "")


@pytest.mark.parametrize("ending", ["raise SystemExit(7)", "raise SystemExit('no')", "1 / 0", "("])
def test_the_exit_status_is_the_scripts(tmp_path, ending):
    (tmp_path / "job.py").write_text(ending)
    ours, plain = python(tmp_path, "-m", "kseed.accel", "job.py"), python(tmp_path, "job.py")
    assert ours.returncode == plain.returncode
    assert ours.stderr.splitlines()[-1:] == plain.stderr.splitlines()[-1:]


@pytest.mark.parametrize(("arguments", "cause"), [([], "name a script"), (["no.py"], "'no.py'")])
def test_a_missing_script_is_named(tmp_path, arguments, cause):
    result = python(tmp_path, "-m", "kseed.accel", *arguments)
    assert result.returncode == 2
    assert cause in result.stderr


def test_verbose_ends_with_a_table_even_after_an_error(tmp_path):
    faiss = "import faiss, numpy\nfaiss.Kmeans(1, 2, int_centroids=True).train(numpy.ones((99, 1)))"
    (tmp_path / "job.py").write_text(f"{FIT * 2}{faiss}\n1 / 0")
    result = python(tmp_path, "-m", "kseed.accel", "--verbose", "job.py")
    head, fits, trainings = (line.split(maxsplit=3) for line in result.stderr.splitlines()[-3:])
    assert head == ["call", "times", "seconds", "ran on"]
    assert fits[:2] + fits[3:] == ["KMeans.fit", "2", "kseed"]
    assert trainings[::3] == ["Kmeans.train", "the original code: int_centroids is set"]
    assert (result.returncode, result.stdout) == (1, "")


def install_first_and_then_uninstall():
    import inspect

    import kseed.accel

    finders = list(sys.meta_path)
    kseed.accel.install()
    kseed.accel.install()
    assert not {"sklearn", "faiss", "joblib"} & set(sys.modules)
    import kseed.faiss  # noqa: I001, as it must be the one to import faiss
    import faiss
    import joblib
    import sklearn.cluster

    def methods():
        owners = [*vars(faiss).values(), *vars(sklearn.cluster).values()]
        owners += joblib.parallel.BACKENDS.values()
        return [dict(vars(each)) for each in owners if inspect.isclass(each)]

    assert type(sklearn.cluster.__loader__) is type(sklearn.__loader__)
    served = methods()
    kseed.accel.uninstall()
    assert sys.meta_path[0] is finders[0]
    restored = methods()
    assert restored != served
    assert "predict" not in vars(sklearn.cluster.KMeans)
    functions = [each for own in restored for each in own.values() if inspect.isfunction(each)]
    assert not [each for each in functions if "accel" in Path(each.__code__.co_filename).parts]


def test_install_imports_nothing_and_uninstall_restores_everything():
    run_in_child(install_first_and_then_uninstall)


def test_the_ipython_extension(tmp_path):
    show = "print(hasattr(KMeans.predict, '__wrapped__'))\n"
    script = f"%load_ext kseed.accel\n{FIT}{show}%unload_ext kseed.accel\n{show}"
    (tmp_path / "job.ipy").write_text(script)
    result = python(tmp_path, "-m", "IPython", f"--ipython-dir={tmp_path}", "job.ipy")
    assert result.stdout.split()[-2:] == ["True", "False"]
