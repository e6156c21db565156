from sdf_assets.cli.progress import Bars


def test_only_the_bars_of_slow_tasks_are_left(capsys):
    with Bars() as bars:
        now = 0.0
        bars.get_time = lambda: now
        bars.expect("smiles", 1)
        bars.expect("sdf_fits", 1)
        bars.step("smiles", 1)
        now = 60.0
        bars.step("sdf_fits", 1)
    printed = capsys.readouterr().err
    assert "sdf_fits" in printed and "smiles" not in printed
