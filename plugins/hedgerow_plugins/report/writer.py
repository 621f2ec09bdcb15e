from collections.abc import Sequence

import attrs

from hedgerow import Result, Review, Table, Writer


@attrs.frozen
class Html(Writer):
    """One page with its figures and scripts inside, that needs no network."""

    name = "html"

    def result(self, result: Result) -> bytes:
        return _design_page(result, None)

    def review(self, review: Review) -> bytes:
        return _design_page(review.result, review)

    def tables(self, title: str, tables: Sequence[Table]) -> dict[str, bytes]:
        from hedgerow_plugins.report.pages import tables_page

        return {"": tables_page(title, [attrs.evolve(table, rows=list(table.rows)) for table in tables])}


def _design_page(result: Result, review: Review | None) -> bytes:
    from hedgerow_plugins.report.pages import design_page
    from hedgerow_plugins.report.subject import Subject

    return design_page(Subject(result, review))
