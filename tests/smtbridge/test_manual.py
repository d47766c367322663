"""The manual's example of the library runs."""

import re
from pathlib import Path


def test_the_example_holds():
    (example,) = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/backends.md").read_text(), re.S)
    names = {}
    exec(example, names)
    assert len(names["bridge"].counts) == 6
