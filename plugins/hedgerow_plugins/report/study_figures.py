"""The charts of a study."""

from collections.abc import Sequence

from hedgerow import Table
from hedgerow_plugins.report.canvas import Figure
from hedgerow_plugins.report.figures import bars


def study_figures(tables: Sequence[Table]) -> list[Figure]:
    return bars(tables[0])
