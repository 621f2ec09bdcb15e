"""The charts of a result, and of a study."""

import itertools

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import MaxNLocator

from hedgerow import Result
from hedgerow_plugins.report.canvas import GREEN, GREY, ORANGE, Figure, drawing, short_names
from hedgerow_plugins.report.subject import Subject

_SHADES = {"start": "#f3f3f3", "hedge": "#e6f0f7", "restrict": "#fbf1e2", "close": "#e9f4ec"}
_MOST_ROWS = 24  # what fits a figure with readable labels


def run_figures(result: Result) -> list[Figure]:
    drawn = (draw(result) for draw in (_progress, _consensus, _groups))
    return [figure for figure in drawn if figure]


def _progress(result: Result) -> Figure | None:
    steps = result.history
    if result.objective is None or not steps:
        return None
    figure = Figure(
        "Cost and bound over time", "The optimum lies between the two lines. Shades mark the phases."
    )
    with drawing(figure) as axes:
        began = 0.0
        for phase, own in itertools.groupby(steps, key=lambda step: step.phase):
            ended = list(own)[-1].seconds
            axes.axvspan(began, ended, color=_SHADES.get(phase, "white"), label=phase, linewidth=0)
            began = ended
        values = np.array([(step.objective, step.bound) for step in steps], dtype=np.float64)
        for column, (name, colour) in enumerate([("best solution", GREEN), ("bound", ORANGE)]):
            times = [step.seconds for step in steps]
            axes.plot(
                times, values[:, column], drawstyle="steps-post", color=colour, label=name, marker=".", ms=3
            )
        # A first solution can cost several times the last; it must not flatten the rest.
        reach = max(0.25, 2 * (result.gap or 0)) * abs(result.objective) or 1
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, result.objective - reach), min(high, result.objective + reach))
        first = steps[0].seconds
        margin = 0.04 * (steps[-1].seconds - first) or 0.01
        axes.set(xlabel="seconds", xlim=(first - margin, steps[-1].seconds + margin))
        entries = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
        axes.figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=6, handlelength=1, columnspacing=1
        )
    return figure


def spread_figure(subject: Subject) -> Figure:
    totals, chances = np.array([(each.total, each.probability) for each in subject.scenarios]).T
    totals, chances = totals[np.isfinite(totals)], chances[np.isfinite(totals)]
    caption = subject.failures_left_out("The bars and the mean")
    figure = Figure(f"How likely is each total {subject.noun}?", caption)
    mean = "mean where served" if subject.failed else "mean"
    with drawing(figure, 2.6) as axes:
        edges = np.linspace(totals.min(), totals.max(), min(40, 9 + len(totals) // 8))
        axes.hist(totals, edges, weights=100 * chances, color=GREEN, rwidth=0.92)
        if chances.any():
            axes.axvline(np.average(totals, weights=chances), color=ORANGE, label=mean)
            axes.figure.legend(loc="outside upper right")
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
        axes.set(xlabel=f"total {subject.noun}", ylabel="probability, %")
    return figure


def _consensus(result: Result) -> Figure | None:
    rounds = [step for step in result.history if step.mean]
    if not rounds or not result.first_stage:
        return None
    means = np.column_stack([*(step.mean or () for step in rounds), list(result.first_stage.values())])
    means /= np.maximum(np.abs(means).max(axis=1, keepdims=True), 1)
    disputed = np.abs(means[:, :-1] - means[:, -1:]).mean(axis=1)
    shown = np.argsort(-disputed, kind="stable")[:_MOST_ROWS]
    shown = shown[np.argsort(-means[shown].mean(axis=1), kind="stable")]
    which = f", for the {len(shown)} most disputed of {len(means)}" if len(shown) < len(means) else ""
    figure = Figure("Consensus over iterations", f"The groups' mean choice{which}; last, the final design.")
    with drawing(figure, 4.2) as axes:
        image = axes.imshow(
            means[shown], aspect="auto", cmap="Greens", vmin=min(0, means.min()), vmax=1, interpolation="none"
        )
        names = list(result.first_stage)
        axes.set_yticks(range(len(shown)), short_names([names[row] for row in shown]), fontsize=7.5)
        ticks = range(0, len(rounds) - len(rounds) // 12, 1 + len(rounds) // 10)
        axes.set_xticks([*ticks, len(rounds)], [*(str(rounds[tick].iteration) for tick in ticks), "final"])
        axes.set_xlabel("iteration")
        axes.figure.colorbar(image, ax=axes, shrink=0.7)
    return figure


def _groups(result: Result) -> Figure | None:
    if not result.coordinates or not result.groups:
        return None
    points = np.array(result.coordinates)
    caption = "Scenarios on the statistic's two principal axes, coloured by group."
    joined = len(points) <= 100
    figure = Figure("Scenario groups", caption + " Lines run to each group's centre." * joined)
    with drawing(figure, 4.2) as axes:
        for number, group in enumerate(result.groups):
            colour, own = colormaps["tab10"](number % 10), points[group]
            for point in own if joined else ():
                axes.plot(*np.column_stack([point, own.mean(axis=0)]), color=colour, linewidth=0.8, alpha=0.6)
            axes.scatter(*own.T, color=colour, s=28 if joined else 6, zorder=2, rasterized=len(points) > 2000)
        labels = short_names(result.model.scenario_names, 18) if len(points) <= 32 else []
        for label, point in zip(labels, points, strict=False):
            axes.annotate(label, point, xytext=(4, 4), textcoords="offset points", fontsize=7.5)
        axes.set(xticks=[], yticks=[])
        axes.spines[:].set_color(GREY)
    return figure
