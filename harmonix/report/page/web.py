"""Writes a report as one web page."""

from pathlib import Path

import jinja2

from harmonix.report.page.blocks import Document, printable
from harmonix.report.plots.canvas import inline_svg


def as_html(document: Document) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"svg": inline_svg, "css_text": _css_text}
    return printable(environment.get_template("report.html").render(document=document))


def _css_text(text: str) -> str:
    """Escape all but letters and digits, so that no name can end a string in a style sheet."""
    return "".join(char if char.isalnum() else f"\\{ord(char):x} " for char in printable(text))
