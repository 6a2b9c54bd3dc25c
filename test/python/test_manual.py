"""The examples in Python of the manual run, and print what their comments say."""

import re
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs"
MANUAL = "".join(
    (DOCS / name).read_text() for name in ["python.md", "bounds.md", "least-squares.md"]
)
EXAMPLES = re.findall(r"^```python\n(.*?)^```", MANUAL, re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_example(example, capsys, monkeypatch, tmp_path):
    if "import jax" in example:
        pytest.importorskip("jax")
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    promised = re.findall(r"^print\(.*\)  # (.*)$", example, re.MULTILINE)
    assert promised and capsys.readouterr().out.splitlines() == promised
