from sdf_core.errors import cause_of


def test_a_circle_of_causes_is_searched_once():
    outer, inner = RuntimeError(), TypeError()
    outer.__cause__, inner.__context__ = inner, outer
    assert cause_of(outer, OSError, TypeError) is inner
    assert cause_of(outer, OSError) is None
