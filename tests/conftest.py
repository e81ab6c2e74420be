"""The tests see no terminal's width, whatever runs them."""

import pytest


@pytest.fixture(autouse=True)
def no_window(monkeypatch):
    monkeypatch.delenv("COLUMNS", raising=False)
