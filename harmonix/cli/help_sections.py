"""Help with a heading for each way to run a command.

Typer has such headings only when Rich draws the help, which is slow to import.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from typer.core import TyperCommand


class HelpSection(NamedTuple):
    """The options of one way to run a command. An option may be in several sections."""

    heading: str
    options: Sequence[str]  # by the names of their parameters
    meanings: Mapping[str, str] = {}  # replace the help of options that mean something else here


def with_sections(sections: Sequence[HelpSection]) -> type[TyperCommand]:
    """Return a class of command whose help lists these sections, and then the other options."""

    class SectionedCommand(TyperCommand):
        def format_options(self, ctx: Any, formatter: Any) -> None:
            lines, arguments = {}, []
            for parameter in self.get_params(ctx):
                if (line := parameter.get_help_record(ctx)) is None:
                    continue
                if parameter.param_type_name == "argument":
                    arguments.append(line)
                else:
                    lines[parameter.name] = line
            with formatter.section("Arguments"):
                formatter.write_dl(arguments)
            others = dict(lines)
            for section in sections:
                listed = []
                for name in section.options:
                    flag, usual_help = lines[name]
                    listed.append((flag, section.meanings.get(name, usual_help)))
                    others.pop(name, None)
                with formatter.section(section.heading):
                    formatter.write_dl(listed)
            with formatter.section("Options"):
                formatter.write_dl(list(others.values()))

    return SectionedCommand
