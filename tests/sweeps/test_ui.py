import re

import pytest

from tests.runs import harness
from tests.sweeps.browser import CHROMIUM, DRIVER, answers, chromium, free_port, until
from tests.sweeps.servers import serving
from varexp import load_runs
from varexp.runs.store import Store

CELLS = "return [...document.querySelectorAll('.ag-cell')].map(cell => [cell.getAttribute('col-id'), cell.textContent])"
LOGARITHMIC_LINES = """return [...document.querySelectorAll('.js-plotly-plot')]
    .filter(plot => plot.layout.yaxis.type == 'log')
    .flatMap(plot => plot.data.filter(line => line.y?.length > 1).map(line => line.name))"""
POINTS = """return [...document.querySelectorAll('.js-plotly-plot')]
    .map(plot => [plot.data[0]?.type, plot.data.flatMap(trace => trace.x ?? []).length])"""


def column(browser, name):
    return sorted(text for key, text in browser.script(CELLS) if key == name)


@pytest.mark.slow
def test_the_ui_opens_on_the_latest_sweep(tmp_path):
    port = free_port()
    harness.sweep(tmp_path, "solver=cp,alg2", name="solvers")
    harness.sweep(tmp_path, "model=tv,tgv", "noise.sigma=0.04,0.13", name="models")
    process = harness.start("ui", "--out", tmp_path, "--port", port)
    address = process.stdout.readline().strip()
    was_listening = answers(port)
    with serving(process, port):
        assert was_listening
        assert re.match(rf"http://127\.0\.0\.1:{port}/#/experiments/", address)
        client, runs = harness.mlflow_runs(f"http://127.0.0.1:{port}")
        history = Store(tmp_path).load(runs[0].data.tags["varexp.key"]).history
        curve = {point.step: point.value for point in client.get_metric_history(runs[0].info.run_id, "curve.gap")}
        assert len(curve) > 1
        assert curve.items() <= dict(zip(history["iteration"], history["gap"], strict=True)).items()
        assert "Try --port" in harness.varexp("ui", "--out", tmp_path, "--port", port, status=2)
        if not (CHROMIUM and DRIVER):
            pytest.skip("the rest needs chromium and chromedriver")

        with chromium(tmp_path / "profile") as browser:
            browser.open(address)
            assert until(lambda: len(column(browser, "metrics.`psnr`")) == 4), browser.text()
            shown = [float(text) for text in column(browser, "metrics.`psnr`")]
            assert sorted(shown) == pytest.approx(sorted(load_runs(tmp_path, experiment="models").psnr))
            assert column(browser, "params.`model`") == ["tgv", "tgv", "tv", "tv"]
            assert column(browser, "params.`noise.sigma`") == ["0.04", "0.04", "0.13", "0.13"]
            assert "tgv sigma=0.13" in browser.text()
            browser.click("//label[.//input[@value='CHART']]")
            assert until(lambda: {("bar", 4), ("scatter", 4)} <= set(map(tuple, browser.script(POINTS)))), (
                "this MLflow saves charts in another form: compare it with `View.state`"
            )
            browser.click("//label[.//input[@value='TABLE']]")

            browser.click("//button[@data-testid='saved-views-trigger']")
            browser.click("//*[@role='menu']//*[text()='solvers']")
            assert until(lambda: column(browser, "params.`solver`") == ["alg2", "cp"]), browser.text()
            browser.click("//label[.//input[@value='CHART']]")
            assert until(lambda: set(browser.script(LOGARITHMIC_LINES)) == {"alg2", "cp"})
