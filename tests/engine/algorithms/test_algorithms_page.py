"""The manual's tables of parameters derive from the code."""

from tools.algorithm_tables import PAGE, current_page


def test_the_page_is_current():
    page = PAGE.read_text(encoding="utf-8")
    assert page == current_page(), "run `python tools/algorithm_tables.py`"
    assert "| `crossover_rate` | `0.9` | number, 0 to 1 |" in page
