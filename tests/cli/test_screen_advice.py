from tests import homes
from tests.market.chains import black_slice


def test_a_chain_with_no_open_interest_is_told_which_setting_rejects_it(tmp_path):
    black_slice(28, open_interest=0).drop("bid", "ask").write_csv(tmp_path / "chain.csv")
    assert "screens.min_open_interest" in homes.sdfmon(tmp_path / "home", "run", tmp_path / "chain.csv").out
