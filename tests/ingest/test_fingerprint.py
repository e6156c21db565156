import hashlib

import pytest

from sdf_assets.ingest.fingerprint import reading_settings
from sdf_assets.ingest.settings import Input
from sdf_core.market.calendar import Market

# The digests that version 1.0 stored in files.options.
RELEASED = {
    "bb0e6ecc21d7": (Market(), Input()),
    "3fa796475143": (
        Market(underlying="NKY", calendar="XTKS", monthly_expiry="2nd friday", am_hours=6),
        Input(date_order="dmy", mappings=[{"mid": "Preis", "price_scale": 100}], limits={"expansion": 9}),
    ),
}


@pytest.mark.parametrize("digest", RELEASED)
def test_unchanged_settings_keep_their_released_digest(digest):
    assert hashlib.sha256(reading_settings(*RELEASED[digest]).encode()).hexdigest()[:12] == digest
