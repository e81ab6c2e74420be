"""The help appears at once, and a fit loads only what it uses."""

import subprocess
import sys

from support.shared import ROOT
from support.small_models import CJS, observation, write

SCRIPT = """
import sys
from seabird.cli.main import main
try:
    main()
finally:
    print(*sys.modules)
"""

# Each of these takes a good part of a small fit's time. Import it in the function that needs it.
NOT_FOR_A_FIT = {
    *("scipy.stats", "scipy.integrate", "scipy.interpolate", "scipy.signal", "scipy.ndimage"),
    *("matplotlib", "arviz_stats", "jinja2", "h5py", "joblib", "pandas", "polars", "psutil"),
    *("docx", "xlsxwriter", "openpyxl", "python_calamine", "shiny", "distributed"),
    *("seabird.analyses", "seabird.demography", "seabird.estimation.mcmc"),
    *("seabird.present.figures", "seabird.present.report"),
}


def run(*arguments):
    """What a command prints, and the modules that it loaded."""
    command = [sys.executable, "-c", SCRIPT, *map(str, arguments)]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    return printed, set(printed.splitlines()[-1].decode("ascii").split())


def test_help_imports_no_heavy_library():
    printed, loaded = run("--help")
    assert b"compare" in printed
    assert not loaded & {"numpy", "scipy", "matplotlib", "lark"}


def test_a_fit_imports_no_other_analysis_or_library(tmp_path):
    counts = "@parameter s\n" + observation("y ~ binomial(10, s)", y=[3, 5, 4])
    printed, loaded = run("fit", write(tmp_path, CJS + counts), "--cores", 1)
    assert b"Converged" in printed and "scipy.optimize" in loaded
    assert not loaded & NOT_FOR_A_FIT
