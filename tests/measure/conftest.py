from contextlib import ExitStack

import pytest

from tests.measure.lab import design_text, open_lab


@pytest.fixture
def make_lab(tmp_path):
    with ExitStack() as stack:

        def make(shifter="bits = 3", analyzer="", more="", **options):
            return stack.enter_context(open_lab(tmp_path, design_text(shifter, analyzer, more), **options))

        yield make
