"""A change of scenario in the web tool, against the bare projection of that scenario.

Ours runs from an edit in Chromium to the frame that shows its result. Each edit is a new number
of deaths, so nothing is remembered, and each is followed by the bare projection of that number.
"""

from __future__ import annotations

import shutil
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

import seabird
from benchmarks.common import ROOT, Row, Unavailable, agree, require, row, timed
from seabird.model.loading import parse_scenarios

MODEL = ROOT / "model_files" / "antipodean" / "antipodean.sbm"
CHANGES = 9
EDIT = """(field, amount) => new Promise((resolve) => {
    const results = document.getElementById("results"), began = performance.now();
    const finish = () => resolve((performance.now() - began) / 1000);
    new MutationObserver((_, observer) => {
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(finish));
    }).observe(results, {childList: true});
    field.value = amount;
    field.dispatchEvent(new Event("input", {bubbles: true}));
})"""


def measure() -> list[Row]:
    for module in ("shiny", "playwright", "pytest"):
        require(module)
    if not shutil.which("chromium"):
        raise Unavailable("there is no Chromium on the PATH")
    sys.path.append(str(ROOT / "tests"))
    from support.app_server import CURRENT, served
    from support.browser import chromium, visit

    model, ours, bare = seabird.load(MODEL), [], []
    with tempfile.TemporaryDirectory() as folder:
        model.fit(restarts=0).save(Path(folder) / "results")
        projector = model._projector()
        with served(folder, MODEL) as address, chromium() as browser, visit(browser, address) as v:
            v.page.wait_for_selector(CURRENT)
            for amount in range(100, 100 + 20 * CHANGES, 20):
                ours.append(v.page.locator("[name=amount]").first.evaluate(EDIT, amount))
                text = f"@scenario bare\n deaths juvenile = -{amount}"
                (scenario,) = parse_scenarios(projector.model.spec, text)
                seconds, outcome = timed(partial(projector.run, scenario))
                bare.append(seconds)
                shown = v.page.locator("#summary tbody tr").nth(1).locator("td").first.inner_text()
                birds = float(shown.split()[0].replace(",", ""))
                agree("birds on the page", birds, outcome.size[projector.last].median, 0.5)
    what = "A change in the web tool, against the bare projection (Antipodean, 1,000 draws)"
    return [row(what, statistics.median(ours), statistics.median(bare), 0.5)]
