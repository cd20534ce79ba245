import csv
import io

import numpy as np

from harmonix.base.csvtext import csv_chunks
from harmonix.base.tables import Table


def test_any_name_reads_back_and_no_formula_survives():
    names = ["plain", "", "a,b", 'a "b"', "a\nb", "a\rb", "a\r\n", " padded ", "-5"]
    table = Table(name=[*names, "=1,2"], value=[*[-0.0] * len(names), np.nan])
    text = "".join(csv_chunks(table))
    assert text.startswith('name,value\nplain,0\n,0\n"a,b",0\n"a ""b""",0\n')
    rows = list(csv.reader(io.StringIO(text, newline="")))
    assert rows[1:] == [*([name, "0"] for name in names), ["'=1,2", ""]]
