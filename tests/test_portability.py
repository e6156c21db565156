"""What Windows does differently, imitated on whichever system runs the tests."""

import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import py7zr
import pytest

from sdf_assets import files
from sdf_assets.ingest.reader import read_source
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market


def refusal(code):
    error = PermissionError("The file is being used by another process")
    error.winerror = code
    return error


@pytest.mark.parametrize(("n_refusals", "content"), [(2, "new"), (1000, "old")])
def test_a_file_is_replaced_once_its_reader_has_closed_it(tmp_path, monkeypatch, n_refusals, content):
    path, refusals, replace = tmp_path / "signal.json", [refusal(5)] * n_refusals, Path.replace
    path.write_text("old")

    def replace_unless_open(draft, target):
        if refusals:
            raise refusals.pop()
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", replace_unless_open)
    monkeypatch.setattr(files, "PATIENCE_SECONDS", 10 if content == "new" else 0.2)
    message = ""
    try:
        with files.replacing(path) as draft:
            draft.write_text("new")
    except UserError as error:
        message = str(error)
    assert [file.read_text() for file in tmp_path.iterdir()] == [content]
    assert ("signal.json cannot be replaced" in message) == (content == "old")


def test_windows_tells_an_open_file_by_refusing_to_rename_it(tmp_path, monkeypatch):
    codes = {tmp_path / "open.csv": 32, tmp_path / "read_only.csv": 5, tmp_path / "closed.csv": None}

    def rename(path, _):
        if codes[path]:
            raise refusal(codes[path])

    monkeypatch.setattr(files, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(Path, "rename", rename)
    assert files.open_for_writing(codes) == {tmp_path / "open.csv"}


@pytest.mark.parametrize(("ctime", "mtime", "changed"), [(-99, -1, True), (-1, -99, True), (-99, 99, False)])
def test_either_of_a_files_times_shows_a_change(ctime, mtime, changed):
    status = SimpleNamespace(st_ctime=time.time() + ctime, st_mtime=time.time() + mtime)
    assert files.changed_within(status, 30) == changed


def test_output_is_utf_8_whatever_the_systems_code_page():
    script = "from sdf_assets.cli.output import write_any_character as setup; setup(); print('\\u03c3')"
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    written = [
        subprocess.check_output([sys.executable, "-c", script], env=ascii_only | chosen).strip()
        for chosen in ({}, {"PYTHONIOENCODING": "cp1252"})
    ]
    assert written == ["σ".encode(), b"\\u03c3"]


def seven_zip(frame, file):
    with py7zr.SevenZipFile(file, "w") as archive:
        archive.writestr(frame.write_csv(), "chain.csv")


def stata(frame, file):
    frame.to_pandas().to_stata(file, write_index=False)


@pytest.mark.parametrize(
    "write", [seven_zip, stata, pl.DataFrame.write_csv, pl.DataFrame.write_parquet, pl.DataFrame.write_excel]
)
def test_a_member_of_an_archive_is_read_from_the_wrapped_temporary_file_of_windows(
    tmp_path, monkeypatch, write
):
    monkeypatch.setattr("sdf_assets.ingest.formats.containers.TemporaryFile", tempfile.NamedTemporaryFile)
    chain = {"trade_date": "2024-03-01", "expiry": "2024-04-05", "strike": 5000, "mid": 100.0}
    write(pl.DataFrame(chain | {"option_type": ["C", "P"]}), member := io.BytesIO())
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as archive:
        archive.writestr("member", member.getvalue())
    with read_source(tmp_path / "outer.zip", Market()) as source:
        assert source.n_quotes == 2
