"""Writes a report as a Word file, with Word's own styles so that a firm can restyle it."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import singledispatchmethod
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from harmonix.report.page import blocks
from harmonix.report.page.blocks import Block, Document, printable
from harmonix.report.plots.canvas import save

# The page is A4.
_PAGE_WIDTH_MM, _PAGE_HEIGHT_MM, _MARGIN_MM = 210, 297, 17
_TEXT_WIDTH_MM, _TALLEST_PICTURE_MM = _PAGE_WIDTH_MM - 2 * _MARGIN_MM, 215
_CHARACTER_MM, _CELL_PADDING_MM, _LONGEST_WORD = 1.95, 4.2, 22
_MOST_ROWS_KEPT_TOGETHER, _MOST_PROPERTY_CHARACTERS = 20, 255
_INK, _RED, _PALE_RED, _PALE_GREEN, _PALE_GREY = "22303C", "B00020", "FCEFEF", "EAF6F1", "EEF1F3"
_CELL, _LISTING, _VERDICT = "Table Text", "Listing", "Verdict"


def as_docx(document: Document) -> bytes:
    writer = _Writer(document)
    writer.title_page(document)
    starts_page = True
    for section in (document.summary, *document.sections):
        heading = writer.paragraph(section.title, "Heading 1")
        heading.paragraph_format.page_break_before = starts_page or section.stands_alone
        for block in section.blocks:
            writer.add(block)
        starts_page = section.stands_alone
    writer.file.save(content := io.BytesIO())
    return content.getvalue()


class _Writer:
    def __init__(self, document: Document) -> None:
        self.file: Any = docx.Document()
        _set_styles(self.file.styles)
        page = self.file.sections[0]
        page.page_width, page.page_height = Mm(_PAGE_WIDTH_MM), Mm(_PAGE_HEIGHT_MM)
        page.left_margin = page.right_margin = page.top_margin = Mm(_MARGIN_MM)
        page.bottom_margin, page.footer_distance = Mm(_MARGIN_MM + 3), Mm(10)
        footer = page.footer.paragraphs[0]
        footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        footer.add_run(printable(f"{document.reference} · page "))
        footer.paragraph_format.element.append(_element("w:fldSimple", instr="PAGE"))
        _set_properties(self.file, document)

    def title_page(self, document: Document) -> None:
        self.paragraph("Harmonic study", "Subtitle").paragraph_format.space_before = Mm(35)
        self.paragraph(document.title, "Title")
        for block in document.title_block:
            self.add(block)

    def paragraph(self, text: str, style: str | None = None) -> Any:
        return self.file.add_paragraph(printable(text), style)

    @singledispatchmethod
    def add(self, block: Block) -> None:
        raise NotImplementedError(type(block))

    @add.register
    def _paragraph(self, block: blocks.Paragraph) -> None:
        self.paragraph(block.text)

    @add.register
    def _subheading(self, block: blocks.Subheading) -> None:
        self.paragraph(block.text, "Heading 2")

    @add.register
    def _bullets(self, block: blocks.Bullets) -> None:
        for item in block.items:
            self.paragraph(item, "List Bullet")

    @add.register
    def _banner(self, block: blocks.Banner) -> None:
        ((cell,),) = self._table([[block.headline]], [_TEXT_WIDTH_MM])
        cell.paragraphs[0].style = _VERDICT
        for line in block.lines:
            cell.add_paragraph(printable(line))
        _shade(cell, {True: _PALE_GREEN, False: _PALE_RED, None: _PALE_GREY}[block.passed])

    @add.register
    def _facts(self, block: blocks.Facts) -> None:
        widths_mm = [0.26 * _TEXT_WIDTH_MM, 0.74 * _TEXT_WIDTH_MM]
        for label, _ in self._table(list(block.values.items()), widths_mm):
            _as_heading(label)

    @add.register
    def _signatures(self, block: blocks.Signatures) -> None:
        rows = [("", "Name", "Signature", "Date")]
        rows += [(role, name, "", "") for role, name in block.names.items()]
        widths_mm = [share * _TEXT_WIDTH_MM for share in (0.18, 0.32, 0.32, 0.18)]
        headings, *signers = self._table(rows, widths_mm)
        for cell in (*headings, *(role for role, *_ in signers)):
            _as_heading(cell)
        for row in self.file.tables[-1].rows[1:]:
            row.height = Mm(14)
            for cell in row.cells:
                cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.CENTER

    @add.register
    def _grid(self, block: blocks.Grid) -> None:
        self._caption(block.caption).paragraph_format.keep_with_next = True
        rows = [tuple(column.heading for column in block.columns), *block.rows]
        headings, *body = self._table(rows, _widths_mm(block), repeats_first=True)
        for cell in headings:
            _as_heading(cell)
        for cells in (headings, *body):
            for cell, column in zip(cells, block.columns):
                if column.side == "right":
                    cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.RIGHT
        for cells, fails in zip(body, block.failing):
            for cell in cells if fails else ():
                _shade(cell, _PALE_RED)
                cell.paragraphs[0].runs[0].font.color.rgb = RGBColor.from_string(_RED)

    @add.register
    def _picture(self, block: blocks.Picture) -> None:
        paragraph = self.file.add_paragraph()
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        paragraph.paragraph_format.keep_with_next = bool(block.caption)
        with TemporaryDirectory() as folder:
            save(block.draw, path := Path(folder, "figure.png"), ())
            picture = paragraph.add_run().add_picture(str(path))
        scale = min(Mm(_TEXT_WIDTH_MM) / picture.width, Mm(_TALLEST_PICTURE_MM) / picture.height)
        picture.width, picture.height = round(scale * picture.width), round(scale * picture.height)
        if block.caption:
            self.paragraph(block.caption, "Caption")

    @add.register
    def _listing(self, block: blocks.Verbatim) -> None:
        self._caption(block.name).paragraph_format.keep_with_next = True
        self.paragraph(block.text, _LISTING)

    def _caption(self, text: str) -> Any:
        title, newline, rest = printable(text).partition("\n")
        paragraph = self.paragraph("", "Caption")
        paragraph.add_run(title).bold = True
        paragraph.add_run(newline + rest)
        return paragraph

    def _table(
        self, rows: Sequence[Sequence[str]], widths_mm: Sequence[float], repeats_first: bool = False
    ) -> list[Sequence[Any]]:
        """Add a table, and return its cells by row."""
        table = self.file.add_table(0, len(widths_mm), "Table Grid")
        table.autofit = False
        for column, width_mm in zip(table.columns, widths_mm):
            column.width = Mm(width_mm)
        cells, style_id = [], self.file.styles[_CELL].style_id
        kept_rows = len(rows) - 1 if len(rows) <= _MOST_ROWS_KEPT_TOGETHER else 2
        for number, texts in enumerate(rows):
            row = table.add_row()
            options = _cell_xml(row.cells[0]).getparent().get_or_add_trPr()
            options.append(_element("w:cantSplit"))
            if repeats_first and number == 0:
                options.append(_element("w:tblHeader"))
            cells.append(row.cells)
            for cell, text in zip(cells[-1], texts):
                paragraph = cell.paragraphs[0]
                # Setting a style by its name searches every style, for each of thousands of cells.
                paragraph.paragraph_format.element.style = style_id
                paragraph.paragraph_format.keep_with_next = number < kept_rows
                paragraph.add_run(printable(text))
        self.paragraph("", _CELL)  # Word joins two tables that have nothing between them
        return cells


def _widths_mm(grid: blocks.Grid) -> list[float]:
    """Give each column room for its longest word, and share the rest by the length of its cells."""
    least, wanted = [], []
    for column in grid.columns:
        words = " ".join([column.heading, *column.cells]).split()
        least.append(_CELL_PADDING_MM + _CHARACTER_MM * min(max(map(len, words)), _LONGEST_WORD))
        longest_mm = _CELL_PADDING_MM + _CHARACTER_MM * max(map(len, column.cells))
        wanted.append(max(longest_mm - least[-1], 0) + 3)
    spare_mm = _TEXT_WIDTH_MM - sum(least)
    if spare_mm < 0:
        return [mm * _TEXT_WIDTH_MM / sum(least) for mm in least]
    return [mm + spare_mm * more / sum(wanted) for mm, more in zip(least, wanted)]


def _set_properties(file: Any, document: Document) -> None:
    """Replace what python-docx's template says of itself."""
    properties = file.core_properties
    properties.title = printable(document.title)[:_MOST_PROPERTY_CHARACTERS]
    author = printable(document.author)[:_MOST_PROPERTY_CHARACTERS]
    properties.author = properties.last_modified_by = author
    properties.created = properties.modified = datetime.now(UTC)
    properties.comments = ""
    # These optional parts picture the template's page, and give its program and count of words.
    stale = (RELATIONSHIP_TYPE.THUMBNAIL, RELATIONSHIP_TYPE.EXTENDED_PROPERTIES)
    parts = file.part.package.rels
    for key in [key for key, part in parts.items() if part.reltype in stale]:
        del parts[key]


def _set_styles(styles: Any) -> None:
    for name in (_CELL, _LISTING, _VERDICT):
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    # The size of each, and the space before and after it, in points.
    points = {
        "Normal": (9.5, 0, 4),
        "Heading 1": (14, 16, 6),
        "Heading 2": (11, 8, 3),
        "Caption": (8.5, 4, 3),
        "Footer": (7.5, 0, 0),
        _CELL: (8.5, 1, 1),
        _LISTING: (7, 0, 6),
        _VERDICT: (13, 6, 4),
    }
    for name, (size, before, after) in points.items():
        font, spacing = styles[name].font, styles[name].paragraph_format
        font.size, font.color.rgb = Pt(size), RGBColor.from_string(_INK)
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1.0
    styles["Normal"].font.name, styles[_LISTING].font.name = "Calibri", "Courier New"
    styles["Caption"].font.bold, styles[_VERDICT].font.bold = False, True


def _as_heading(cell: Any) -> None:
    cell.paragraphs[0].runs[0].bold = True
    _shade(cell, _PALE_GREY)


# python-docx has no calls for shading, fields or repeated headings, so those are written as XML.


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(tag, {qn(f"w:{name}"): value for name, value in attributes.items()})


def _cell_xml(cell: Any) -> Any:
    return cell.paragraphs[0].paragraph_format.element.getparent()


def _shade(cell: Any, colour: str) -> None:
    _cell_xml(cell).get_or_add_tcPr().append(_element("w:shd", val="clear", fill=colour))
