"""Times the table readers and writers, beside the bare libraries reading the same cells.

Run as `python -m tests.benchmarks.tables [BUSES]`.
"""

import csv
import sys
import tempfile
import time
from pathlib import Path

import openpyxl

from core.formats.tables import read_tables, write_csv, write_workbook
from core.project import Project
from tests.feeders import random_feeder


def timed(label, work):
    started_s = time.process_time()
    result = work()
    print(f"{label:<28}{time.process_time() - started_s:7.2f} s of CPU", flush=True)
    return result


def bare_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as text:
        return sum(map(len, csv.reader(text)))


def bare_xlsx(path):
    book = openpyxl.load_workbook(path, read_only=True)
    cells = sum(len(row) for sheet in book for row in sheet.values)
    book.close()
    return cells


def main(buses):
    feeder = random_feeder(0, buses)
    print(f"{buses:,} buses, {len(feeder.loads):,} loads")
    with tempfile.TemporaryDirectory() as folder:
        text, book = Path(folder, "a.csv"), Path(folder, "a.xlsx")
        timed("Write CSV", lambda: write_csv(feeder, text))
        assert timed("Read CSV", lambda: read_tables(text)).feeder == feeder
        timed("  csv module alone", lambda: bare_csv(text))
        timed("Write xlsx", lambda: write_workbook(Project(feeder), book))
        assert timed("Read xlsx", lambda: read_tables(book)).feeder == feeder
        timed("  openpyxl alone", lambda: bare_xlsx(book))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
