"""A small feeder as CSV text, and ways to read variations of it."""

import csv
import io

import openpyxl

from core.formats.tables import TableOptions, read_tables

FEEDER = """line,from,to,conductor,length_ft,pa_kw,qa_kvar,pb_kw,qb_kvar,pc_kw,qc_kvar
1,1,2,w,1850,140.5,70,0,0,350,175
2,2,007,w,960,0,0,85,40,0,0
3,2,7,w,400,0,0,0,0,0,0
4,7,Peña,w,360,42,21,0,0,0,0
"""
ENTRIES = ("aa", "ab", "ac", "bb", "bc", "cc")
CONDUCTORS = (
    "conductor," + ",".join(f"{q}{e}_ohm_per_mile" for e in ENTRIES for q in "rx") + "\n"
    "w,0.4,0.7,0.02,0.15,0.01,0.11,0.38,0.67,0.03,0.2,0.37,0.68\n"
)


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def text_of(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


def xlsx_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return bytes_of(book)


def bytes_of(book):
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


class Reader:
    """Reads text or bytes as feeder.csv, with the conductors and 4.8 kV unless told otherwise."""

    def __init__(self, folder):
        self.path, self._wires = folder / "feeder.csv", folder / "wires.csv"
        self.notes = []

    def __call__(self, content, conductors=CONDUCTORS, kv=4.8, **options):
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        if conductors:
            self._wires.write_bytes(conductors.encode())
        self.notes.clear()
        options = TableOptions(self._wires if conductors else None, kv, **options)
        return read_tables(self.path, options, self.notes.append).feeder

    def noted(self, words):
        return any(words in note for note in self.notes)
