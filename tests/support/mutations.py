"""Damages a valid text as a slip of the hand or of a tool might."""

import random
import re

_VALUES = [
    *(
        "0",
        "-1",
        "1",
        "2",
        "0.5",
        "100",
        "1e-9",
        "1e9",
        "-1e9",
        "1e-15",
        "1e12",
        "1e400",
        "inf",
        ".nan",
        "1,5",
        "3%",
    ),
    *(
        "",
        "~",
        "[]",
        "{}",
        "[1, 2]",
        "{a: 1}",
        "true",
        "false",
        "abc",
        "a",
        "n",
        "delta",
        "wye",
        "*x",
        "é",
        '"',
        "\0",
    ),
]
_TOKEN = re.compile(r"[^\s,;:{}\[\]#]+")


def mutated(text, seed):
    rng = random.Random(seed)
    for _ in range(rng.choice((1, 1, 1, 2, 3))):
        lines, kind = text.splitlines(keepends=True), rng.random()
        tokens = list(_TOKEN.finditer(text))
        if not tokens:
            break
        if kind < 0.7:
            numbers = [
                token for token in tokens if token[0][-1].isdigit() and token[0][0] in "-0123456789"
            ]
            token = rng.choice(numbers if numbers and kind < 0.5 else tokens)
            new = (
                rng.choice(_VALUES[:11] if kind < 0.4 else _VALUES)
                if kind < 0.6
                else rng.choice(tokens)[0]
            )
            text = text[: token.start()] + new + text[token.end() :]
        elif kind < 0.88:
            k = rng.randrange(len(lines))
            lines[k] = rng.choice(
                (
                    "",
                    "",
                    lines[k] * 2,
                    lines[k].replace("}", ", in_service: false}"),
                    " " + lines[k],
                )
            )
            text = "".join(lines)
        else:
            k = rng.randrange(len(text))
            text = text[:k] + rng.choice((text[k + 1 :], "", rng.choice(",;:{}[]-\t\n") + text[k:]))
    return text
