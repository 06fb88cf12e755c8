"""Building one page, with the other chapters read but not run."""

import re
import weakref

import nbformat
import pytest
import small_book
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from tooling import preview
from tooling.refresh import tidy


def test_a_preview_numbers_the_figures_of_chapters_that_it_does_not_run(tmp_path, monkeypatch):
    book = small_book.lay_out(tmp_path, "prose", "dear")
    caption = new_output("display_data", {"text/markdown": "**Figure** (fig-dear). Dear."})
    cells = [new_markdown_cell("# Dear"), new_code_cell("1 / 0", outputs=[caption])]
    nbformat.write(tidy(new_notebook(cells=cells)), book / "dear.ipynb")
    monkeypatch.setattr(preview, "BOOK", book)
    small_book.allow_builds(monkeypatch)
    _dead = weakref.proxy(set())  # as Dask's tests leave

    (book / "prose.md").write_text("# Prose\nSee {numref}`fig-dear`.")
    assert preview.main(["prose"]) == 0
    page = (tmp_path / "_build/preview/html/book/prose.html").read_text("utf-8")
    assert re.search(r"dear.html#fig-dear.*Figure\s1", page)
    (book / "prose.md").write_text("# Prose\nSee {numref}`fig-absent`.")
    assert preview.main(["prose"]) == 1


def test_an_unknown_page_is_refused_with_the_list(capsys):
    with pytest.raises(SystemExit):
        preview.main(["modle"])
    assert "factorisation" in capsys.readouterr().err
