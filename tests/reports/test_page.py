"""The report, driven in headless Chromium. No test may cause a console error or a request."""

import shutil

import pytest

from tests.reports.samples import HOSTILE_NAMES, curved, empty, result_of, stopped

playwright = pytest.importorskip("playwright.sync_api")
pytest.importorskip("plotly")
expect = playwright.expect
expect.set_options(timeout=60_000)

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--enable-unsafe-swiftshader",
    "--no-first-run",
]
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def show(browser, tmp_path):
    context = browser.new_context(viewport={"width": 1400, "height": 850}, offline=True)
    context.set_default_timeout(120_000)
    page, path = context.new_page(), tmp_path / "front.html"
    errors, requests = [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("request", lambda request: requests.append(request.url))

    def show(result, before=""):
        result.save(path)
        page.add_init_script(before)
        page.goto(path.as_uri())
        return page

    yield show
    context.close()
    assert errors == []
    assert requests == [path.as_uri()]


def rows(page, table):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.locator(f"#{table} tbody tr:has(td)").evaluate_all(script)


def set_limit(page, label, value):
    page.get_by_label(label).fill(str(value))
    page.get_by_label(label).press("Enter")


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=5)
    page.mouse.up()


def next_frame(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def resting_eye(page):
    """Return the place of the 3D camera, once it has stopped gliding after a drag."""
    return page.evaluate(
        """async () => {
            const eye = () => byId("scatter")._fullLayout.scene._scene.getCamera().eye;
            const frame = () => new Promise(requestAnimationFrame);
            let last = eye();
            for (let frames = 0, since = Date.now(); frames < 5 || Date.now() - since < 600; ) {
                await frame();
                const now = eye();
                const moved = ["x", "y", "z"].some((k) => Math.abs(now[k] - last[k]) > 1e-4);
                if (moved) [last, frames, since] = [now, 0, Date.now()];
                else frames += 1;
            }
            return last;
        }"""
    )


def assert_chosen(page, result, index):
    expect(page.locator("#chosen-title")).to_have_text(f"Point {index}")
    assert dict(rows(page, "solution")) == {n: f"{x:,}" for n, x in result[index].solution.items()}
    values = [value for _, value in rows(page, "chosen-values")]
    assert values == [f"{value:,}" for value in result[index].values]


def test_filter_sort_and_choose(show):
    values = [(10, "0.1"), (20, "0.5"), (30, "0.7"), (100, "0.8")]
    solutions = [{}, {"a": 1, "b": -2}, {"b": 2.5}, {"c": 1}]
    result = result_of(values, ["min", "max"], ["cost", "value"], solutions, status="partial")
    page = show(result)
    expect(page.locator("#status")).to_have_text("partial")
    assert [row[:4] for row in rows(page, "objectives")] == [
        ["cost", "min", "10", "100"],
        ["value", "max", "0.8", "0.1"],
    ]

    assert_chosen(page, result, 2)  # the compromise
    expect(page.locator("#parallel-card")).to_be_hidden()
    page.mouse.click(*centre(page.locator("#scatter .point").nth(3)))
    assert_chosen(page, result, 3)

    set_limit(page, "cost at least", 20)
    expect(page.locator("#shown")).to_have_text("3 of 4 shown")
    page.locator("#points").get_by_role("button", name="value").click()
    assert rows(page, "points") == [["3", "100", "0.8"], ["2", "30", "0.7"], ["1", "20", "0.5"]]
    page.locator("#points [data-point='1']").click()
    assert_chosen(page, result, 1)
    page.keyboard.press("ArrowUp")
    assert_chosen(page, result, 2)

    set_limit(page, "value at most", 0)
    expect(page.locator("#shown")).to_have_text("0 of 4 shown")
    page.get_by_role("button", name="Clear filters").click()
    expect(page.locator("#shown")).to_have_text("4 of 4 shown")


def test_brushing_a_moved_axis_filters_six_objectives(show):
    result = curved(6, 200)
    page = show(result)
    titles = page.locator("#parallel .axis-title")
    x, y = centre(titles.nth(2))
    drag(page, (x, y), (centre(titles.nth(1))[0] - 20, y))
    expect(titles.nth(1)).to_contain_text("risk")
    next_frame(page)
    x, y = centre(page.locator("#parallel .axis-brush .background").nth(1))
    drag(page, (x, y - 100), (x, y))
    expect(page.get_by_label("risk at most")).not_to_have_value("")
    low, high = (
        float(page.get_by_label(f"risk at {side}").input_value()) for side in ("least", "most")
    )
    wanted = [index for index, point in enumerate(result) if low <= point.values[2] <= high]
    assert 0 < len(wanted) < 200
    expect(page.locator("#shown")).to_have_text(f"{len(wanted)} of 200 shown")
    page.locator("#points [data-point]").first.click()
    assert_chosen(page, result, wanted[0])

    page.get_by_role("button", name="Clear filters").click()
    expect(page.locator("#shown")).to_have_text("200 of 200 shown")
    expect(page.get_by_label("risk at most")).to_have_value("")
    assert page.evaluate("byId('parallel').data[0].dimensions.every(d => !d.constraintrange)")


def test_choosing_in_three_dimensions(show):
    # The scene looks at a spot just below its middle point.
    result = result_of([(0, 10, 0), (5, 5, 5), (10, 0, 10)])
    page = show(result)
    page.locator("#points [data-point='0']").click()
    x, y = centre(page.locator("#scatter .gl-container canvas"))
    for rise in list(range(0, 60, 4)) * 5:
        page.mouse.move(x, y - rise)
        next_frame(page)
        if page.locator("#scatter .hovertext").count():
            break
    page.mouse.down()
    page.mouse.up()
    assert_chosen(page, result, 1)

    # Turning the scene chooses nothing, and a later choice does not turn it back.
    before = resting_eye(page)
    # Plotly holds the camera still for half a second after a redraw.
    for _ in range(50):
        drag(page, (x, y - rise), (x + 60, y))
        if (turned := resting_eye(page)) != pytest.approx(before, abs=0.05):
            break
    assert turned != pytest.approx(before, abs=0.05)
    assert_chosen(page, result, 1)
    page.locator("#points [data-point='2']").click()
    assert_chosen(page, result, 2)
    assert resting_eye(page) == pytest.approx(turned, abs=0.05)


def test_thirty_thousand_points_keep_the_page_small(show):
    result = curved(2, 30_000)
    page = show(result)
    page.locator("#points-scroll").evaluate("box => box.scrollTop = box.scrollHeight")
    page.locator("#points [data-point='29999']").click()
    assert_chosen(page, result, 29_999)
    assert len(rows(page, "points")) < 100
    set_limit(page, "coverage at least", 9000)
    wanted = (result.points[:, 1] >= 9000).sum()
    expect(page.locator("#shown")).to_have_text(f"{wanted:,} of 30,000 shown")


def test_without_webgl_a_flat_scatter_still_works(show):
    result = result_of([(1, 5, 3), (3, 2, 1)])
    page = show(result, before="HTMLCanvasElement.prototype.getContext = () => null")
    expect(page.locator("#parallel-hint")).to_contain_text("needs WebGL")
    page.mouse.click(*centre(page.locator("#scatter .point").nth(1)))
    assert_chosen(page, result, 1)


def test_plans_are_told_from_proven_points_and_two_can_be_compared(show):
    page = show(stopped())
    expect(page.locator("header")).to_contain_text("3 plans (1 proven), gap 25%")
    assert [row[-1] for row in rows(page, "points")] == ["yes", "no", "no"]
    expect(page.locator("#key-band")).to_be_visible()
    expect(page.locator("#chosen-title")).to_have_text("Plan 1")
    page.get_by_role("button", name="Compare").click()
    page.locator("#points [data-point='2']").click()
    assert rows(page, "chosen-values") == [
        ["cost", "14", "18", "+4 worse"],
        ["value", "6", "9", "+3 better"],
    ]
    assert rows(page, "solution") == [["x", "14", "18"]]


def test_solutions_that_are_stored_as_changes_come_back(show):
    solutions = [{f"x{j}": 1 + j % 3 for j in range(index, index + 9)} for index in range(250)]
    result = result_of([(index, -index) for index in range(250)], solutions=solutions)
    page = show(result)
    assert page.evaluate("JSON.parse(byId('data').textContent).solutions[124]") == "+132 123:0"
    assert_chosen(page, result, 124)
    page.locator("#points-scroll").evaluate("box => box.scrollTop = box.scrollHeight")
    page.locator("#points [data-point='249']").click()
    assert_chosen(page, result, 249)


def test_names_stay_text(show):
    solutions = [dict.fromkeys(HOSTILE_NAMES, 1)] * 2
    more = {"message": HOSTILE_NAMES[0], "bound": HOSTILE_NAMES}
    page = show(result_of([(1, 2, 3), (3, 2, 1)], None, HOSTILE_NAMES, solutions, **more))
    page.locator("#axis-z").select_option(label="none")
    page.locator("#points [data-point='0']").click()
    for table in ("objectives", "chosen-values", "solution"):
        assert tuple(row[0] for row in rows(page, table)) == HOSTILE_NAMES
    expect(page.locator("#notes")).to_contain_text(HOSTILE_NAMES[0])
    expect(page.locator("#scatter .ytitle")).to_have_text(f"{HOSTILE_NAMES[1]} (min)")
    expect(page.locator("#parallel .axis-title").nth(1)).to_contain_text('<a href="x">')
    page.mouse.move(*centre(page.locator("#scatter .point").nth(1)))
    expect(page.locator("#scatter .hovertext")).to_contain_text(HOSTILE_NAMES[1])
    assert page.locator("img, svg a").count() == 0
    assert page.evaluate("window.hacked") is None


def test_one_objective_shows_its_solution_at_once(show):
    result = result_of([(7,)])
    page = show(result)
    assert_chosen(page, result, 0)
    expect(page.locator("#scatter-card")).to_be_hidden()


def test_a_result_without_points_says_why(show):
    page = show(empty())
    expect(page.locator("header")).to_contain_text("The model has no solution.")
    assert [row[:2] for row in rows(page, "objectives")] == [["cost", "min"], ["value", "max"]]
    expect(page.locator("#points-card")).to_be_hidden()
