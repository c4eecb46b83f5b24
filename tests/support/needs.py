"""What some tests need and a machine may lack."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def lacking(what):
    """Skip and say why. In CI everything must be there, so it is a failure."""
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(f"Under CI=true no test may be skipped: {what}", pytrace=False)
    pytest.skip(what)


def corpus_folder():
    folder = Path(os.environ.get("NESTOR_TEST_CORPUS") or ROOT.parent / "shared" / "corpus")
    if not (folder / "ead" / "expected.tsv").is_file():
        lacking(f"the corpus is not in {folder}; NESTOR_TEST_CORPUS says where it is")
    return folder
