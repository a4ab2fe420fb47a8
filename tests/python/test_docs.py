"""Every example and every snippet of the manual runs, and its links lead somewhere."""

import doctest
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib
import pyarrow.parquet as pq
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = ROOT / "docs" / "examples"

matplotlib.use("Agg")


def snippets(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def name_of(path):
    return path.name


@pytest.mark.parametrize("page", [each for each in PAGES if snippets(each, "python")], ids=name_of)
def test_python_snippets(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for snippet in snippets(page, "python"):
        if snippet.startswith(">>>"):
            session = doctest.DocTestParser().get_doctest(snippet, names, page.name, None, 0)
            assert doctest.DocTestRunner().run(session).failed == 0
        else:
            exec(snippet, names)


def marked_if_slow(example):
    return pytest.param(example, marks=[pytest.mark.slow] if "many_lists" in example.name else [])


@pytest.mark.parametrize(
    "example", [marked_if_slow(each) for each in sorted(EXAMPLES.glob("*.py"))], ids=name_of
)
def test_python_examples(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [example.name])
    if "faiss" in example.name:  # its threads would stay in this process
        assert subprocess.run([sys.executable, example], capture_output=True, check=True).stdout
        return
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out


def test_the_curating_example_finds_the_planted_duplicates(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["curate_parquet.py"])
    runpy.run_path(str(EXAMPLES / "curate_parquet.py"), run_name="__main__")
    pairs = re.findall(r"(\d+) repeats (\d+)", capsys.readouterr().out)
    assert sorted(pairs) == [("7000", "0"), ("7001", "1"), ("7002", "2")]
    written = pq.read_table("clusters.parquet")
    assert written.column_names == ["id", "cluster", "distance"]
    assert written["id"].to_pylist() == list(range(8000))


def test_the_segments_keep_their_ids(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(EXAMPLES / "segment_customers.py"), run_name="__main__")
    assert names["choice"].best_k == 4
    for labels in names["continued"].labels, names["matched"]:
        assert (labels == names["fit"].labels).mean() > 0.9
    assert (names["fresh"].labels != names["matched"]).any()


def test_cpp_snippets_and_examples(tmp_path):
    """They make one program, as the headers take long to compile."""
    includes, bodies = [], []
    for snippet in (each for page in PAGES for each in snippets(page, "cpp")):
        includes += re.findall(r"^#include.*", snippet, re.MULTILINE)
        statements = re.sub(r"^#include.*", "", snippet, flags=re.MULTILINE)
        bodies.append(f"int main() {{\n{statements}\nreturn 0;\n}}")
    for example in sorted(EXAMPLES.glob("*.cpp")):
        text = example.read_text(encoding="utf-8")
        includes += re.findall(r"^#include.*", text, re.MULTILINE)
        bodies.append(text)
    parts = [f"namespace part{i} {{\n{body}\n}}" for i, body in enumerate(bodies)]
    calls = " | ".join(f"part{i}::main()" for i in range(len(bodies)))
    source = tmp_path / "all.cpp"
    source.write_text("\n".join([*includes, *parts, f"int main() {{ return {calls}; }}"]), "utf-8")
    flags = ["-std=c++17", "-pthread", "-Werror=return-type", f"-I{ROOT / 'cpp/include'}"]
    compiler = os.environ.get("CXX", "c++")
    subprocess.run([compiler, *flags, source, "-o", tmp_path / "all"], check=True)
    subprocess.run([tmp_path / "all"], check=True)


def anchors(page):
    """Return the anchors that GitHub gives the headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
