"""A damaged file gives a result or a refusal that names it. SDFMON_FUZZ_ROUNDS makes the search longer."""

import os
import random
import re

import pytest

from sdf_core.errors import UserError
from tests.ingest.known_chain import known_chain, plain
from tests.ingest.surfaces.test_surface_files import CARRY, TIDY, VSURFD, grid
from tests.ingest.vendors.test_reported_faults import optionmetrics, stata
from tests.ingest.writers import CLOSES_WRITERS, DAY, WRITERS, chain, load, save

ROUNDS = int(os.environ.get("SDFMON_FUZZ_ROUNDS", "4"))
ODD_VALUES = [
    *(b"", b"0", b"-1", b"-5", b"(1)", b"1e308", b"9" * 30, b"99999", b"NaN", b"null", b"true", b"Total"),
    *(b"[]", b"{}", b'[{"a":1}]', b'{"a":{}}', b'"', b'"x"', b",", b"\n", b"\xff\xfe"),
    *(b"202413", b"999912", b"0001-01-01", b"9999-12-31T23:59Z", b"0M", b"1e9%"),
    *(b"31 FEB 24  (99999)  100", b"1-Jan-0001 (99999d)", b"as of 01-01-0001 00:00am CST"),
]
OTHER_TABLES = {
    "stata114": lambda: stata(optionmetrics(known_chain()[:20]), version=114),
    "stata118": lambda: stata(optionmetrics(known_chain()[:20]), version=118),
    "tidy_surface": TIDY.write_csv,
    "optionmetrics_surface": VSURFD.with_columns(forward=5000, rate=5).write_csv,
    "grid": lambda: "\n".join(
        line + (",5000,0.05,0.015" if at else ",spot,rate,dividend_yield") for at, line in enumerate(grid())
    ),
    "carry": CARRY.write_csv,
    # The reader proposes a mapping for this one.
    "unknown_layout": lambda: (
        "Tag,Verfall,Art,Basis,Geld,Brief\n" + plain()[:20].write_csv(include_header=False)
    ),
}


def damaged(content, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        values = list(re.finditer(rb'[^,:{}\[\]\r\n]+|"[^"]*"', content))
        if not values:
            break
        value = rng.choice(values[: rng.choice([30, None])])
        start, end, lines = *value.span(), content.splitlines(keepends=True)
        line = rng.randrange(len(lines))
        content = rng.choice(
            [
                content[:start] + rng.choice(ODD_VALUES) + content[end:],
                content[:start] + rng.choice(ODD_VALUES) + content[end:],
                content.replace(value[0], rng.choice(ODD_VALUES)),
                content[:start] + rng.choice(values)[0] + content[end:],
                content[:start] + rng.randbytes(1) + content[start + 1 :],
                content[: rng.randrange(len(content))],
                b"".join(lines[:line] + lines[line + 1 :]),
                b"".join([*lines[:line], rng.choice(lines), *lines[line:]]),
            ]
        )
    return content


def sample(name):
    if name in WRITERS:
        return WRITERS[name].text(WRITERS[name].expressible(chain(size=40)))
    if name in CLOSES_WRITERS:
        return CLOSES_WRITERS[name][1]([(DAY.replace(day=day), 4000.5) for day in (16, 17, 18)])
    return OTHER_TABLES[name]()


@pytest.mark.parametrize("name", [*WRITERS, *CLOSES_WRITERS, *OTHER_TABLES])
def test_a_damaged_file_gives_a_result_or_a_refusal(tmp_path, name):
    rng, content = random.Random(name), sample(name)
    content = content if isinstance(content, bytes) else content.encode()
    for _ in range(ROUNDS):
        path = save(tmp_path, damaged(content, rng), "spx_2022-05-18_exp_2024-06-21")
        try:
            loaded = load(path, skip_bad_rows=rng.random() < 0.5)
        except UserError as error:
            assert str(error).startswith(path.name)
        else:
            assert loaded.n_quotes == len(loaded.quotes)
            assert len(loaded.quotes) + len(loaded.index_levels) > 0 or "forwards or rates" in loaded.notes
