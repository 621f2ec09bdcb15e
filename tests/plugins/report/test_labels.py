"""Names cut to fit a map or a chart."""

from hypothesis import given, strategies as st

from hedgerow_plugins.report.canvas import short_names


def test_long_names_keep_the_part_that_tells_them_apart():
    ends = ["Distribution centre North", "Distribution centre South", "Port"]
    assert short_names(ends, 18) == ["Distribut…re North", "Distribut…re South", "Port"]
    middles = [f"Regional depot {town} for chilled goods" for town in ("Leeds", "York")]
    assert short_names(middles, 18) == ["…Leeds fo…ed goods", "…York for…ed goods"]


@given(st.lists(st.text("ab …", max_size=14), unique=True), st.integers(3, 8))
def test_different_names_never_share_a_label(names, most):
    assert len(set(short_names(names, most))) == len(names)
