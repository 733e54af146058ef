"""Packs a workbook anew, so that calamine reads its cells as Excel shows them.

calamine gives no formats, gives an error cell as a blank, fills the whole rectangle up to a stray cell, and refuses
archives that Excel opens.
"""

import html
import io
import re
import shutil
import zipfile
from functools import lru_cache

from ...core.errors import ExportError
from .limits import MOST_CELLS_SPANNED, SPAN_PER_FILLED_CELL, check_limit

# In a sheet whose empty rows were closed up, each row begins with a cell that has this mark and its own number.
ROW_MARK = "\ue000"
_BUILT_IN_FORMATS = {b"9": "0%", b"10": "0.00%"}
_LARGEST_PART_LEFT_UNPACKED = 2**26


def repacked(content: bytes, file: str) -> bytes:
    """Reading each part to its end proves its stated size and its checksum. Raises what zipfile does."""
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as archive,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy,
    ):
        check_limit(file, sum(part.file_size for part in archive.infolist()), "bytes when unpacked")
        parts = {part.filename.replace("\\", "/"): part for part in archive.infolist() if not part.is_dir()}
        styles = next((part for name, part in parts.items() if name.lower().endswith("xl/styles.xml")), None)
        scales = _percent_scales(archive.read(styles)) if styles else {}
        for name, part in parts.items():
            if re.search(r"(?i)worksheets/[^/]+\.xml$", name):
                is_small = part.file_size < _LARGEST_PART_LEFT_UNPACKED
                xml = _as_shown(archive.read(part), scales, file)
                copy.writestr(name, xml, zipfile.ZIP_STORED if is_small else None)
            else:
                with archive.open(part) as source, copy.open(name, "w", force_zip64=part.file_size > 2**30) as target:
                    shutil.copyfileobj(source, target)
    return packed.getvalue()


@lru_cache(maxsize=2**14)
def number_text(number: float) -> str:
    # Excel holds every number as a float, and shows 15 digits of it: joint 10 is not "10.0".
    text = f"{number:.15g}"
    # A fourth decimal keeps the number 1.234 apart from the text "1.234", which may be over a thousand.
    return text + "0" if text[-4:-3] == "." and "e" not in text else text


def _attribute(tag: bytes, name: bytes) -> bytes:
    found = re.search(rb"\s" + name + rb"""=(["'])(.*?)\1""", tag)
    return found[2] if found else b""


def _percent_scales(styles: bytes) -> dict[bytes, float]:
    """For each style that shows a percent sign, what it multiplies by. A sign in quotes is only written."""
    codes = _BUILT_IN_FORMATS | {
        _attribute(tag, b"numFmtId"): html.unescape(_attribute(tag, b"formatCode").decode(errors="replace"))
        for tag in re.findall(rb"<(?:\w+:)?numFmt\s[^>]*>", styles.partition(b"cellXfs")[0])
    }
    tags = re.findall(rb"<(?:\w+:)?xf\b[^>]*>", b"".join(styles.split(b"cellXfs")[1:2]))
    used = (codes.get(_attribute(tag, b"numFmtId"), "").split(";")[0] for tag in tags)
    return {
        b"%d" % style: 100.0 if "%" in re.sub(r'"[^"]*"|[\\_*].', "", code) else 1.0
        for style, code in enumerate(used)
        if "%" in re.sub(r"[_*].", "", code)
    }


def _as_shown(xml: bytes, scales: dict[bytes, float], file: str) -> bytes:
    root = re.search(rb"<(\w+:|)sheetData", xml)
    if root is None:
        return xml
    prefix = root[1]
    xml = xml.replace(b' t="e"', b' t="str"')

    def in_percent(cell: re.Match[bytes]) -> bytes:
        tag, style, formula, number = cell.groups()
        if _attribute(tag, b"t") not in (b"", b"n"):
            return cell[0]
        text = number_text(float(number) * scales[style]).encode()
        return b'%s t="str">%s%s%%' % (tag.replace(b' t="n"', b""), formula, text)

    if scales:
        tag = rb'(<%sc(?=\s)[^>]*?\ss="(%s)"[^>/]*)>' % (prefix, b"|".join(scales))
        formula = rb"(?:<%sf\b[^>]*/>|<%sf\b[^>]*>[^<]*</%sf>)?" % (prefix, prefix, prefix)
        xml = re.sub(tag + rb"(\s*%s\s*<%sv>)(-?[\d.]+(?:[eE][-+]?\d+)?)(?=<)" % (formula, prefix), in_percent, xml)
    return _closed_up(xml, prefix, file)


def _closed_up(xml: bytes, prefix: bytes, file: str) -> bytes:
    """A sheet whose cells lie far apart, without its empty rows."""
    filled = xml.count(b"</%sc>" % prefix)
    most = max(MOST_CELLS_SPANNED, SPAN_PER_FILLED_CELL * filled)
    end = max(xml.rfind(b"</%sc>" % prefix), 0)
    last = re.search(rb' r="[A-Z]+(\d+)"', xml[max(xml.rfind(b"<%sc " % prefix, 0, end), 0) : end])
    last_row = int(last[1]) if last else 0
    # Most sheets are too short, or have no column far enough out, to need a closer look.
    for width, far in ((26, rb"[A-Z]{2}"), (78, rb"(?:[C-Z][A-Z]|[A-Z]{3})"), (702, rb"[A-Z]{3}")):
        if last_row * width <= most and not re.search(rb' r="' + far + rb'[A-Z]?\d+"[^>/]*>', xml):
            return xml
    cell = rb'<%sc\b[^>]*? r="([A-Z]{1,3})(\d+)"[^>/]*>.*?</%sc>' % (prefix, prefix)
    rows: dict[int, list[tuple[int, bytes]]] = {}
    for found in re.finditer(cell, xml, re.DOTALL):
        column = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(found[1])))
        rows.setdefault(int(found[2]), []).append((column, found[0]))
    width, row = max(((column, row) for row, cells in rows.items() for column, _ in cells), default=(0, 0))
    if last_row * width <= most:
        return xml
    if len(rows) * width > most or width > 1000:
        raise ExportError.about(
            file,
            f"has a sheet with only {filled:,} filled cells, which reach column {width:,} in row {row:,}.",
            fix="Delete the stray cells far below or beside the listing.",
        )
    # The mark is a cell without an address, which makes it the first of its row. So the others move right by one.
    mark = b'<%sc t="str"><%sv>%s%%d</%sv></%sc>' % (prefix, prefix, ROW_MARK.encode(), prefix, prefix)
    body = b"".join(
        b'<%srow r="%d">%s%s</%srow>'
        % (prefix, place, mark % row, b"".join(_moved(text, column + 1, place) for column, text in rows[row]), prefix)
        for place, row in enumerate(sorted(rows), start=1)
    )
    head = re.sub(rb"<%sdimension\b[^>]*/>" % prefix, b"", xml[: xml.index(b"<%ssheetData" % prefix)])
    return head + b"<%ssheetData>" % prefix + body + xml[xml.rfind(b"</%ssheetData>" % prefix) :]


def _moved(cell: bytes, column: int, row: int) -> bytes:
    letters = b""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = bytes([65 + letter]) + letters
    return re.sub(rb' r="\w+"', b' r="%s%d"' % (letters, row), cell, count=1)
