import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import polars as pl
import py7zr
import pyarrow as pa
import pytest
import xlsxwriter
from polars.testing import assert_frame_equal

from sdf_assets.ingest.reader import find_files, read_source
from sdf_assets.ingest.settings import Input
from sdf_core.errors import UserError
from tests.ingest.writers import SPX, WRITERS, chain, load, save, tidy


def csv(quotes):
    return tidy(quotes).write_csv().encode()


def parquet(quotes):
    content = io.BytesIO()
    tidy(quotes).write_parquet(content, row_group_size=50)
    return content.getvalue()


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def seven_zipped(members, **settings):
    content = io.BytesIO()
    with py7zr.SevenZipFile(
        content, "w", filters=[{"id": py7zr.FILTER_LZMA2, "preset": 0}] if not settings else None, **settings
    ) as archive:
        for name, data in members.items():
            archive.writestr(data, name)
    return content.getvalue()


def tarred(members):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return content.getvalue()


ARCHIVES = {"zip": zipped, "7z": seven_zipped, "tar.gz": tarred}
PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zst": lambda data: pa.compress(data, "zstd", asbytes=True),
    **{name: lambda data, pack=pack: pack({"inner": data}) for name, pack in ARCHIVES.items()},
}


@pytest.mark.parametrize("form", [csv, parquet])
@pytest.mark.parametrize("packer", PACKERS)
def test_containers_are_known_by_content(tmp_path, packer, form):
    assert_frame_equal(load(save(tmp_path, PACKERS[packer](form(chain())), "download")).quotes, chain())


@pytest.mark.parametrize("share", [0.3, 0.9])
@pytest.mark.parametrize("kind", [*PACKERS, "parquet", "json", "csv"])
def test_a_truncated_download_is_refused(tmp_path, kind, share):
    plain = {
        "parquet": parquet(chain()),
        "json": WRITERS["cboe_json"].text(chain()).encode(),
        "csv": csv(chain()),
    }
    whole = plain.get(kind) or PACKERS[kind](plain["csv"])
    cut = whole[: int(len(whole) * share)]
    if kind == "csv":  # a cut between lines leaves no trace
        cut = cut.rpartition(b",")[0]
    with pytest.raises(UserError, match=r"^download.*cut short"):
        load(save(tmp_path, cut, "download"))


def test_a_last_value_that_may_be_cut_is_warned_of(tmp_path):
    assert 'so may be its last "index_level"' in load(save(tmp_path, csv(chain())[:-2])).notes


@pytest.mark.parametrize("archive", ARCHIVES)
def test_members_add_up_and_later_ones_restate(tmp_path, archive):
    calls, puts = chain().partition_by("option_type")
    restated = puts.head(3).with_columns(pl.col("ask") + 1, pl.col("mid") + 0.5)
    members = {
        "c_late.csv.gz": gzip.compress(csv(restated)),
        "a/calls.csv": csv(calls),
        "b.parquet": parquet(puts),
    }
    members |= {
        "__MACOSX/._calls.csv": b"\0\5",
        "README.txt": b"Thank you.\n",
        "closes": b"Date,Close\n2022-05-18,4000\n",
    }

    loaded = load(save(tmp_path, ARCHIVES[archive](members), "day"))

    key = ["expiry", "settlement", "strike", "option_type"]
    assert_frame_equal(loaded.quotes, chain().update(restated, on=key))
    assert loaded.index_levels["close"].to_list() == [4000]
    assert "3 given again" in loaded.notes
    assert "day/README.txt" in loaded.notes
    assert "MACOSX" not in loaded.notes


def test_a_bad_member_refuses_the_archive_and_is_named(tmp_path):
    members = {"good.csv": csv(chain()), "may/bad.csv": csv(chain()).replace(b",C,", b",K,", 1)}
    with pytest.raises(UserError, match=r"all\.zip/may/bad\.csv, line 2: option type"):
        load(save(tmp_path, zipped(members), "all.zip"))


@pytest.mark.parametrize("archive", [zipped, tarred])
def test_members_never_land_anywhere(tmp_path, archive):
    scratch = tmp_path / "home" / "scratch"
    members = {"../../up.csv": csv(chain()), str(tmp_path / "absolute.csv"): csv(chain())}
    path = save(tmp_path, archive(members), "archive")
    with read_source(path, SPX, Input(), scratch) as source:
        assert source.n_quotes == chain().height
        assert [file for file in tmp_path.rglob("*") if file.is_file()] == [path]


def test_links_in_an_archive_are_not_followed(tmp_path):
    link = tarfile.TarInfo("link.csv")
    link.type, link.linkname = tarfile.SYMTYPE, str(save(tmp_path, csv(chain())))
    with tarfile.open(tmp_path / "links.tar", "w") as archive:
        archive.addfile(link)
    with pytest.raises(UserError, match="holds no table"):
        load(tmp_path / "links.tar")


@pytest.mark.parametrize("packer", ["gz", "zst", "zip", "7z"])
def test_expansion_is_limited(tmp_path, packer):
    with pytest.raises(UserError, match=r"input\.limits\.expansion"):
        load(save(tmp_path, PACKERS[packer](b"\n" * 11_000_000)))


def test_nesting_is_limited(tmp_path):
    content = csv(chain())
    for _ in range(4):
        content = zipped({"inner": content})
    assert load(save(tmp_path, content)).n_quotes == chain().height
    with pytest.raises(UserError, match="nested more than 4 deep"):
        load(save(tmp_path, gzip.compress(content)))


@pytest.mark.parametrize("archive", ARCHIVES)
def test_members_are_limited(tmp_path, archive):
    path = save(tmp_path, ARCHIVES[archive](dict.fromkeys("abc", csv(chain()))))
    with pytest.raises(UserError, match="more than 2 files"):
        load(path, limits={"archive_members": 2})


@pytest.mark.parametrize("line", [1, 121])
def test_line_length_is_limited(tmp_path, line):
    lines = csv(chain()).splitlines()
    lines[line - 1] += b" " * 1_000_001
    with pytest.raises(UserError, match=f"line {line}: the line is longer than 1,000,000"):
        load(save(tmp_path, b"\n".join(lines)))


def test_quotes_a_day_and_documents_are_limited(tmp_path):
    path = save(tmp_path, WRITERS["cboe_json"].text(chain()))
    with pytest.raises(UserError, match="2022-05-18 has more than 100 quotes"):
        load(path, limits={"quotes_per_day": 100})
    with pytest.raises(UserError, match="over 1,000 bytes"):
        load(path, limits={"document_bytes": 1000})


def test_a_sheet_with_one_far_flung_cell_is_refused_before_it_is_laid_out(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("ZZ50000", 1)
    with pytest.raises(UserError, match="document_bytes"):
        load(tmp_path / "book.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"trade_date,expiry,option_type,strike,mid\n", "no rows"),
        (b"<!DOCTYPE html>\n<title>Sign in</title>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not text"),
        (b'{"error": "rate limit"}', "no list of records"),
        (b'{"data": [{"a": 1},]} and more', r"line 1, column \d+: the JSON is not valid"),
        (b'// saved today\n{"data": []}', "line 1, column 1: the JSON is not valid"),
        (b"[" * 100_000, "nested too deeply"),
        (seven_zipped({"a.csv": b"a"}, password="key"), "needs a password"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_said_to_be_none(tmp_path, content, message):
    with pytest.raises(UserError, match=f"^quotes.csv.*{message}"):
        load(save(tmp_path, content))


def test_folders_give_their_data_files_in_order_and_once(tmp_path):
    folder = tmp_path / ".kept" / "inbox"
    for name in [
        "b.csv",
        "a/z.zip",
        ".hidden",
        ".git/x",
        "~$b.xlsx",
        "c.csv.part",
        "README.md",
        "__MACOSX/b",
    ]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    assert find_files([folder, folder / "b.csv"]) == [folder / "a/z.zip", folder / "b.csv"]
    with pytest.raises(UserError, match="absent: no such file"):
        find_files([folder / "absent"])
