"""Keeps Python's garbage collector from going over the imported libraries again and again."""

import gc

gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()
