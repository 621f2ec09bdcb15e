"""The size of the report of a large design, and the seconds until Chromium has drawn it.

python tests/benchmarks/report_size.py

The network has 600 arcs and 2,000 scenarios. Every arc is built, which makes the largest page.
"""

import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import hedgerow
from hedgerow_plugins.network import generate_network, network_problem


def seconds_to_open(page_file):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(offline=True)
        began = time.monotonic()
        page.goto(page_file.as_uri())
        page.wait_for_selector("body[data-ready]")
        page.evaluate("new Promise(drawn => requestAnimationFrame(() => requestAnimationFrame(drawn)))")
        seconds = time.monotonic() - began
        return seconds, page.locator("#scenario option").count() - 1


def main():
    problem = network_problem(generate_network(nodes=100, arcs=600, commodities=40, scenarios=2000))
    began = time.monotonic()
    review = hedgerow.review(problem, dict.fromkeys(problem.first_stage.names, 1), seconds=120)
    reviewed = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        [path] = hedgerow.write(review, Path(folder, "large.html"))
        print(f"review {reviewed - began:.1f} s, writing {time.monotonic() - reviewed:.1f} s")
        times, scenarios = zip(*(seconds_to_open(path) for _ in range(3)), strict=True)
        print(f"{path.stat().st_size / 1e6:.1f} MB, {scenarios[0]:,} scenarios on the map")
        print(f"opens in {statistics.median(times):.2f} s (median of 3)")


if __name__ == "__main__":
    main()
