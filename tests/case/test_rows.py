"""Runs of one-line entries read as PyYAML reads them."""

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import harmonix
from harmonix.case import rows, tree


def run_of(count, indent="  ", stem="r"):
    return "".join(
        f'{indent}{stem}{k}: {{kv: -1.5e+{k}, at: [a, "b/{k}"], n: 010}}\n' for k in range(count)
    )


def with_lines(node):
    if isinstance(node, tree.Map):
        return node.line, [(key, node.lines[key], with_lines(node[key])) for key in node]
    return list(map(with_lines, node)) if isinstance(node, list) else node


def outcome(text):
    problems = []
    try:
        return with_lines(tree.parse(text, "case.yaml", problems)), problems
    except harmonix.InputError as error:
        return str(error)


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_run_has_the_values_of_pyyaml_and_its_own_lines(newline):
    text = f"name: x\nbuses:\n  first: {{kv: 1 kV}}\n{run_of(30)}  last: {{}}\n".replace(
        "\n", newline
    )
    document = tree._by_rows(text)
    assert document == yaml.load(text, yaml.BaseLoader)
    assert list(document["buses"].lines.values()) == list(range(3, 35))
    assert document["buses"]["r7"].lines == {"kv": 11, "at": 11, "n": 11}


@pytest.mark.parametrize(
    "text",
    [
        f"note: |\n{run_of(30)}",
        f"note: 'a\n{run_of(30)}  b'\n",
        f"note: {rows.MARK}\nx:\n{run_of(30)}",
    ],
)
def test_rows_that_are_only_text_stay_text(text):
    assert tree.parse(text, "", []) == yaml.load(text, yaml.BaseLoader)


def test_a_fault_in_a_run_is_reported_at_its_line():
    text = "buses:\n" + run_of(30).replace("r12:", "r3:").replace("1.5e+20,", "1, kv: 2,")
    _, problems = outcome(text)
    assert [(problem.line, problem.path) for problem in problems] == [
        (14, "buses"),
        (22, "buses.r20"),
    ]


def test_aliases_of_a_run_count_towards_their_limit():
    lists = "".join(f"k{k + 1}: &k{k + 1} [{', '.join([f'*k{k}'] * 10)}]\n" for k in range(5))
    assert "aliases expand" in outcome(f"k0: &k0\n{run_of(30)}{lists}")


PIECES = st.sampled_from(
    [
        *(run_of(3, indent, stem) for indent in (" ", "  ", "    ") for stem in "rs"),
        *(
            "a:\n",
            "b: &b\n",
            "c: *b\n",
            "  <<: *b\n",
            "  <<:\n",
            "  d:\n",
            "e: |\n",
            "f: {\n",
            "}\n",
        ),
        *("g: [\n", "]\n", "- h: 1\n", "-\n", "?\n", ": 1\n", "  ,\n", "     on\n", "   # note\n"),
        *(
            'i: "\n',
            '"\n',
            "---\n",
            "\n",
            "\r",
            "\u2028",
            "  r1: 5\n",
            "j: !!str\n",
            *("\t", "    \t\n", "    \t# note\n"),
            "    \t\n",
            "    \t# note\n",
        ),
    ]
)


@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.lists(PIECES, max_size=5), st.integers(0, 5))
def test_any_surroundings_give_what_the_parser_alone_gives(pieces, place):
    text = "".join(["top:\n", *pieces[:place], run_of(3, stem="t"), *pieces[place:]])
    alone = outcome(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rows, "_FEWEST_ROWS", 1)
        assert outcome(text) == alone


def test_a_tab_that_indents_the_line_after_a_run_is_refused():
    assert "case.yaml:32: a tab indents" in outcome(f"buses:\n{run_of(30)}    \t# note\nname: x\n")
