import pytest

from sdf_assets.settings import read_settings
from sdf_core.errors import UserError
from sdf_core.method import Method


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sdfmon.toml"


def test_no_file_means_the_defaults(path):
    assert read_settings(path).method == Method()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_environment_overrides_one_key_of_the_file(path, monkeypatch, encoding):
    path.write_bytes("# é\r\n[screens]\r\nmin_days = 7\r\nmin_volume = 3\r\n".encode(encoding))
    monkeypatch.setenv("SDFMON_SCREENS__MIN_DAYS", "5")
    monkeypatch.setenv("SDFMON_HOME", "elsewhere")
    screens = read_settings(path).screens
    assert (screens.min_days, screens.min_volume) == (5, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[screens]\nmin_day = 7", "screens.min_day: unknown key"),
        ("[screen]\nmin_days = 7", "screen: unknown key"),
        ("_env_file = 'x'", "_env_file: unknown key"),
        ("[screens]\nmin_days = -1", "screens.min_days: Input should be greater than 0"),
        ("[screens]\nmin_days 7", "line 2"),
        ("[alerts]\nurl = 'json://user:hunter2@127.0.0.1'", "alerts.url: unknown key"),
    ],
)
def test_a_fault_names_the_file_and_the_key_but_no_value(path, text, message):
    path.write_text(text)
    with pytest.raises(UserError, match=message) as caught:
        read_settings(path)
    assert str(path) in str(caught.value) and "hunter2" not in str(caught.value)
