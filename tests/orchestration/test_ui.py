import signal
import socket

from playwright.sync_api import expect

from tests.browser import browser_page, serving, wait_until

expect.set_options(timeout=45_000)


def test_a_year_is_rated_from_the_browser(rated, tmp_path):
    rated.edit("grades = 3", "grades = 4")
    with serving(rated, signal.SIGINT) as address, browser_page() as page:
        page.goto(f"{address}/runs")
        expect(page.get_by_text("started_from: shell")).to_have_count(2)
        page.goto(f"{address}/automation")
        expect(page.get_by_text("annual_rerating")).to_be_visible()
        expect(page.get_by_role("checkbox", checked=True).first).to_be_attached()

        page.goto(f"{address}/locations/ratehouse/asset-groups/model_m")
        expect(page.get_by_text("published", exact=True)).to_be_visible()
        page.screenshot(path=tmp_path / "graph.png")
        page.goto(f"{address}/locations/ratehouse/jobs/rerate")
        page.get_by_role("button", name="Materialize all").click()
        page.get_by_text("Select a partition or create one").click()
        page.get_by_text("2021", exact=True).first.click()
        page.get_by_text("Launch runs to materialize").click()
        page.get_by_role("button", name="Launch 1 run").click()
        expect(page.get_by_text("Launched run")).to_be_visible()
        wait_until(lambda: rated.pairs("SELECT year, version FROM versions") == {2020: 1, 2021: 2})

        page.goto(f"{address}/assets/sources/banks?view=checks")
        expect(page.get_by_text("blocking")).to_be_visible()
        expect(page.get_by_text("Passed", exact=True)).to_be_visible()
        page.screenshot(path=tmp_path / "checks.png")


def test_a_port_in_use_is_named(rated):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = rated("ui", "--port", taken.getsockname()[1])
    assert (outcome.code, "Choose another with --port" in outcome.err) == (2, True)
