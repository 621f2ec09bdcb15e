"""The report in a real browser: offline, with no error, and doing what a planner would try."""

import contextlib
import shutil

import pytest

import hedgerow
from hedgerow_plugins.network import Arc, Commodity, Network, Node, network_problem
from support import EXAMPLES, command, solve

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
HOSTILE = "</script><img src=x onerror=alert(1)> $$x^$$ & @name"
WHERE = """([row, share]) => {
    const view = Bokeh.index.roots[0], links = view.model.document.get_model_by_name("links").data;
    const box = view.canvas_view.el.getBoundingClientRect(), along = (a, b) => a[row] + share * (b[row] - a[row]);
    return [
        box.left + view.frame.x_scale.compute(along(links.x0, links.x1)),
        box.top + view.frame.y_scale.compute(along(links.y0, links.y1)),
    ];
}"""
LINKS = "Bokeh.documents[0].get_model_by_name('links').data"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@contextlib.contextmanager
def opened(browser, path):
    page, trouble = browser.new_page(offline=True, viewport={"width": 1200, "height": 1100}), []
    page.on("console", lambda message: message.type in ("error", "warning") and trouble.append(message.text))
    for event in ("pageerror", "dialog"):
        page.on(event, lambda news: trouble.append(news))
    page.on(
        "request", lambda request: request.url.startswith((path.as_uri(), "data:")) or trouble.append(request)
    )
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")
    yield page
    assert not trouble
    page.close()


def point_at(page, name):
    """Hover over a link, and give its tooltip."""
    row = page.evaluate(f"{LINKS}.name").index(name)
    page.mouse.move(0, 0)
    page.mouse.move(*page.evaluate(WHERE, [row, 0.4]), steps=2)
    return page.locator(".bk-tooltip-content", has_text=name)


def column(page, section, at):
    return page.locator(f"#{section} table").first.locator(f"tbody td:nth-child({at})").all_inner_texts()


@pytest.fixture(scope="module")
def page_file(tmp_path_factory):
    """`a` sends over an existing link to `b`, and from there over two sizes of module."""
    arcs = [
        Arc("a", "b", fixed_cost=0, unit_cost=1, capacity=20, status="existing"),
        Arc("b", HOSTILE, fixed_cost=10, unit_cost=1, capacity=4),
        Arc("b", HOSTILE, fixed_cost=15, unit_cost=1, capacity=6),
        Arc("a", HOSTILE, fixed_cost=99, unit_cost=1, capacity=10),
    ]
    sites = [Node("a", x=0, y=0), Node("b", x=10, y=5), Node(HOSTILE, x=20, y=0)]
    names = ["calm", HOSTILE, "rush"]
    network = Network(
        arcs, [Commodity("a", HOSTILE)], [[2], [5], [10]], scenario_names=names, name=HOSTILE, sites=sites
    )
    problem, path = network_problem(network), tmp_path_factory.mktemp("page") / "page.html"
    hedgerow.write(
        hedgerow.review(problem, solve(problem, grouper="bisect"), config={"executor": "inline"}), path
    )
    return path


def test_a_link_shows_its_figures_and_a_chosen_scenario_its_flows(browser, page_file):
    from playwright.sync_api import expect

    with opened(browser, page_file) as page:
        assert sorted(page.evaluate(f"{LINKS}.status")) == ["existing", "new", "unused"]  # a line per link
        expect(point_at(page, f"b → {HOSTILE}")).to_contain_text("10 (100% of capacity), in rush")
        widths = page.evaluate(f"Array.from({LINKS}.width)")
        page.select_option("#scenario", label="calm")
        expect(point_at(page, "a → b")).to_contain_text("2 (10% of capacity), in calm")
        assert max(page.evaluate(f"Array.from({LINKS}.width)")) < max(widths)
        page.locator("#scenarios button.scenario", has_text="onerror").click()
        expect(point_at(page, "a → b")).to_contain_text(f"5 (25% of capacity), in {HOSTILE}")


def test_the_map_zooms(browser, page_file):
    span = "Bokeh.index.roots[0].model.x_range.end - Bokeh.index.roots[0].model.x_range.start"
    with opened(browser, page_file) as page:
        before = page.evaluate(span)
        point_at(page, "a → b")
        page.keyboard.down("Control")
        page.mouse.wheel(0, -300)
        page.wait_for_function(f"() => {span} < {0.9 * before}")


def test_the_questions_come_in_order_and_tables_sort(browser, page_file):
    with opened(browser, page_file) as page:
        assert page.inner_text("h1") == HOSTILE
        assert [title.split()[0] for title in page.locator("h2").all_inner_texts()] == [
            *("What", "How", "Why", "Against", "What")
        ]
        assert not page.locator("#method img").first.is_visible()
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert column(page, "scenarios", 1) == ["rush", HOSTILE, "calm"]
        for _ in range(2):
            page.locator("#scenarios th button", has_text="Total cost").click()
        assert column(page, "scenarios", 4) == ["29", "35", "45"]
        assert page.pdf().startswith(b"%PDF")


@pytest.mark.parametrize("name", ["depots", "farmer.py"])
def test_other_problems_open(browser, tmp_path, name):
    command("solve", EXAMPLES / name, "--report", tmp_path / "page.html")
    with opened(browser, tmp_path / "page.html") as page:
        assert page.locator("#map").count() == (name == "depots")
        assert page.locator("#reasons tbody tr").count() >= 2
        assert "plan for" in page.inner_text("#rivals")
