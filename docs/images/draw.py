"""Makes the manual's pictures of reports. It needs Chromium and pdftoppm."""

import os
import subprocess
import tempfile
from pathlib import Path

import seabird

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parents[1] / "model_files"


def findings() -> None:
    report = seabird.load(EXAMPLES / "antipodean/antipodean.sbm").report()
    with tempfile.TemporaryDirectory() as folder:
        page, pdf = report.save(folder)[0], Path(folder) / "report.pdf"
        printing = ["--headless", "--no-pdf-header-footer", f"--print-to-pdf={pdf}"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            printing.append("--no-sandbox")
        subprocess.run(["chromium", *printing, page], check=True, capture_output=True)
        first_page = ["-png", "-r", "100", "-singlefile"]
        subprocess.run(["pdftoppm", *first_page, pdf, HERE / "findings"], check=True)


def trajectory() -> None:
    report = seabird.load(EXAMPLES / "buller/buller.sbm").report(compare=False)
    figure = report.figures["observed.census.breeders"]
    figure.axes[0].set_title("")
    figure.suptitle(
        "Buller's albatross at The Snares (simulated histories)", weight="bold", size=10
    )
    figure.axes[0].set_ylabel("Breeding birds")
    figure.savefig(HERE / "trajectory.png", dpi=120)


if __name__ == "__main__":
    findings()
    trajectory()
