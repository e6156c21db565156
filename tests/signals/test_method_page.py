import re
from pkgutil import resolve_name

from sdf_core.method import Method
from sdf_core.signals.catalog import shown_signals
from tests.manual import ROOT

PAGE = (ROOT / "docs" / "method.md").read_text(encoding="utf-8")


def test_every_function_that_the_page_names_exists():
    names = re.findall(r"`(sdf_core\.[\w.]+)`", PAGE)
    assert len(names) > 30
    for name in names:
        resolve_name(name)


def test_the_page_gives_each_signal_with_its_label():
    assert [signal.name for signal in shown_signals(Method()) if signal.label not in PAGE] == []
