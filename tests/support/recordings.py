"""A known wave, and the files that hold it."""

import zipfile
from pathlib import Path

import numpy as np

import harmonix

FAULTS = Path(__file__).parents[1] / "faults" / "recordings"


def known_wave(seconds, hertz=50):
    """Return a fundamental of 10 rms with a fifth of 2, so a THD of 20 %."""
    turn = 2 * np.pi * hertz * np.asarray(seconds)
    return 2**0.5 * (10 * np.cos(turn) + 2 * np.cos(5 * turn + 0.7))


def measured(path, **options):
    return harmonix.measure_file(path, **{"frequency_hz": 50, **options})


def fundamental_and_thd(result, channel=0):
    row = result.tables["channels"].rows()[channel]
    return row["fundamental"], row["thd_pct"]


def write_xlsx(path, **sheets):
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def ods_rows(rows):
    def cell(value):
        if value is None or value == "":
            return "<table:table-cell/>"
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    return "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)


def write_ods(path, rows_xml):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{rows_xml}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path
