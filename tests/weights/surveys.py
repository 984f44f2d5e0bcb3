"""Small synthetic surveys, and ways to save and read them."""

import csv
import io

import numpy as np
import openpyxl

from optide.v1.weights_pb2 import FitWeightsRequest, Spreadsheet
from optide_weights.request import read_request

ITEMS = ["Price", "Quality", "Delivery time", "Support"]
RATINGS = np.random.default_rng(0).integers([2, 3, 1, 1], [6, 6, 4, 6], (30, 4)).tolist()

# The teachers' 1.8 outweigh the students' 1.6, unless authority is changed.
TREE = (
    "index,parent,title\nskill,,<b>Skill</b>\nwill,,\nread,skill,=1+1\nwrite,skill,\nzeal,will,\n"
)
SURVEY = (
    "name,group,skill,will,read,write\n"
    + "A,teacher,3,1,60%,40%\n" * 3
    + "B,student,1,1,1,4\n" * 3
    + "C,student,1,1,,4\n"
)


def as_csv(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def as_xlsx(**sheets):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(file)
    return file.getvalue()


def read(content, tree=None, authority=(), sheet="", encoding="", **choices):
    return read_request(
        FitWeightsRequest(
            survey=Spreadsheet(content=content, sheet=sheet, encoding=encoding),
            tree=tree and Spreadsheet(content=tree),
            authority=dict(authority),
            **choices,
        )
    )
