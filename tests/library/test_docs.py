"""The examples of docs/python.md run in order, and print what the page shows."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "python.md"
EXAMPLE = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)


def test_examples_print_what_the_page_shows(home, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("my_home").symlink_to(home)
    examples, names = EXAMPLE.findall(PAGE.read_text(encoding="utf-8")), {}
    assert len(examples) > 5
    for code, shown in examples:
        exec(code, names)
        assert capsys.readouterr().out == shown
    assert Path("sdf.png").read_bytes().startswith(b"\x89PNG")
    assert len(names["premia"]) > 0 and len(names["smiles"]) > 0
