"""Finds the encoding of a text file."""

import codecs
import re

from ...core.errors import ExportError
from ...core.findings import Findings
from ..columns.vocabulary import Words
from .grid import Source

# UTF-32's mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("utf-8", "cp1252", "cp1251", "gb18030")
_LETTERS = {"cp1251": "[А-яЁё№°«»]", "gb18030": "[\u3000-\u9fff\uff00-\uffef°]"}
_ENDS_OF_CELLS = str.maketrans(dict.fromkeys(',;|\t\r"', "\n"))
_SAMPLE_BYTES = 200_000


def as_utf8(content: bytes, source: Source, stated: str | None, words: Words, findings: Findings) -> tuple[bytes, str]:
    """The text in UTF-8 without a byte-order mark, and the encoding that it was in."""
    encoding = stated or _wide_encoding(content) or "utf-8"
    if encoding == "utf-8" and content.isascii():
        return content.rstrip(b"\x1a"), encoding
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or stated:
            row = content[: error.start].decode(encoding, errors="replace").count("\n") + 1
            raise ExportError.about(
                f"{source.file}, row {row}",
                f"is not {encoding} text. The file is cut short or in another encoding.",
                "Copy it again, or save it as CSV in UTF-8.",
            ) from None
        encoding = _code_page(content[max(0, error.start - 1000) :][:_SAMPLE_BYTES], words)
        text = content.decode(encoding, errors="replace")
        lost = f", but for {count} characters that it lacks" if (count := text.count("\ufffd")) else ""
        findings.assume(
            f"{source.file} does not mark its encoding, and was read as {encoding}{lost}. "
            "If its words look wrong, state the run's encoding."
        )
    # Old programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").encode(errors="replace"), encoding


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Digits and separators have a zero byte in UTF-16, and always on the same side.
    even, odd = (content[start:_SAMPLE_BYTES:2] for start in (0, 1))
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def _code_page(sample: bytes, words: Words) -> str:
    """The encoding in which the most cells are known words. Statistical detectors misread short files."""

    def evidence(encoding: str) -> tuple[int, bool]:
        text = sample.decode(encoding, errors="replace")
        cells = {cell for cell in set(text.translate(_ENDS_OF_CELLS).split("\n")) if not cell.isascii()}
        # Only a word that needs its foreign letters is evidence.
        known = sum(words.knows(cell) and not words.knows(re.sub(r"[^\0-\x7f]", " ", cell)) for cell in cells)
        foreign = len(text) - len(text.encode("ascii", errors="ignore"))
        if encoding == "utf-8":
            return known, text.count("\ufffd") < foreign / 10
        # Western accents stand alone among plain letters. Russian and Chinese make whole words of their own letters.
        in_words = sum(map(len, re.findall(r"[^\0-\x7f]{3,}", text))) > foreign / 2
        if encoding == "cp1252":
            return known, not in_words
        return known, len(re.findall(_LETTERS[encoding], text)) > 0.85 * foreign

    return max(_CODE_PAGES, key=evidence)
