import json
from collections.abc import Sequence
from typing import Any

import attrs

from hedgerow import Result, Table, Writer


@attrs.frozen
class Html(Writer):
    """One page with its figures inside, that needs no network and runs no script."""

    name = "html"

    def result(self, result: Result) -> bytes:
        from hedgerow_plugins.report.figures import result_figures

        chosen = [(name, value) for name, value in (result.first_stage or {}).items() if value]
        table = Table(result.model.chosen_label.capitalize(), ("name", "value"), chosen)
        if (arcs := result.model.details.get("arcs")) and "arc-flow" in result.sums and result.first_stage:
            each = zip(result.first_stage.items(), arcs, result.sums["arc-flow"], strict=True)
            rows = [
                (n, flow, cap, f"{flow / cap:.0%}" if cap else "")
                for (n, on), (_, _, cap), flow in each
                if on
            ]
            rows.sort(key=lambda row: -row[1])
            table = attrs.evolve(table, header=("arc", "mean flow", "capacity", "load"), rows=rows)
        return _page(
            title=result.model.name,
            headline=result.headline(),
            facts=result.facts(),
            figures=result_figures(result),
            tables=[table] if chosen else [],
            config=json.dumps(result.config, indent=2, ensure_ascii=False),
        )

    def tables(self, title: str, tables: Sequence[Table]) -> dict[str, bytes]:
        from hedgerow_plugins.report.figures import bars

        tables = [attrs.evolve(table, rows=list(table.rows)) for table in tables]
        return {"": _page(title=title, figures=bars(tables[0]), tables=tables, tables_first=True)}


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value == int(value) else f"{value:,.2f}"
    return "" if value is None else str(value)


def _page(**content: Any) -> bytes:
    import jinja2

    loader = jinja2.PackageLoader("hedgerow_plugins.report", ".")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    environment.filters["cell"] = _cell
    return environment.get_template("page.html").render(**content).encode()
