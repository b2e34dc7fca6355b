import pathlib

import pytest

from parbic import limits
from parbic.errors import InputError

MANUAL = (pathlib.Path(__file__).parents[3] / "docs" / "case-files.md").read_text(encoding="utf-8")
LIMITS = [limit for limit in vars(limits).values() if isinstance(limit, limits.Limit)]


@pytest.mark.parametrize("limit", LIMITS, ids=lambda limit: limit.what)
def test_each_limit_is_in_the_manual_and_refuses_with_its_figure(limit):
    assert f"| {limit.what} | {limit.most:,}" in MANUAL
    limit.check(limit.most)
    with pytest.raises(InputError, match=f"{limit.most + 1:,}; the limit is {limit.most:,}"):
        limit.check(limit.most + 1)
