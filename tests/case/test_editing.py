"""Changing fields in a case's text."""

import pytest
import yaml

from harmonix.case.editing import edited

TEXTS = {
    "flow": "drives:\n  A: {hp: 5, mh: 1}  # one\n  B: {hp: 5, mh: 1}\n",
    "block": "drives:\n  A:\n    mh: 1  # one\n    hp: 5\n  B:\n    hp: 5\n    mh: 1",
    "windows": "drives:\r\n  A:\r\n    hp: 5 # one\r\n    mh: 1\r\n  B: {mh: 1, hp: 5}\r\n",
    "tabs": "drives:\t\n  A: {hp:\t5, mh: 1}\t# one\n  B:\n    hp: 5\t\n    mh: 1\n",
    "alias": "drives:\n  A: &d {hp: 5, mh: 1}  # one\n  B: *d\n",
    "merge": "drives:\n  A: &d\n    hp: 5  # one\n    mh: 1\n  B:\n    <<: *d\n",
    "template": "x-d: &d {hp: 9, mh: 1}\ndrives: {A: {<<: *d, hp: 5}, B: {hp: 5, <<: [*d]}}  # one\n",
    "scalar": "drives:\n  A: {hp: &hp 5, mh: &mh 1}  # one\n  B: {hp: *hp, mh: *mh}\n",
    "section": "x-all: &all\n  A: {hp: 5, mh: 1}  # one\n  B: {hp: 5, mh: 1}\ndrives: *all\n",
}


@pytest.mark.parametrize("names", ["A", "B", "AB"])
@pytest.mark.parametrize("form", TEXTS)
def test_only_the_entries_that_are_named_change(form, names):
    fields = {"mh": None, "hp": 7, "pct": 3}
    text = edited(TEXTS[form], {("drives", name): fields for name in names})
    expected = {n: {"hp": 7, "pct": 3} if n in names else {"hp": 5, "mh": 1} for n in "AB"}
    assert yaml.safe_load(text.expandtabs(1))["drives"] == expected and "# one" in text
    assert text.count("\r") == (text.count("\n") if form == "windows" else 0)
