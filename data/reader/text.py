"""Bytes to text."""

import codecs
import unicodedata

from data.problems import InputError, Problem

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(raw: bytes, file: str, code_page: str | None) -> str:
    """Text with Unix line ends. Bytes that are not Unicode are in `code_page`, or else Western European."""
    try:
        text = raw.decode(_unicode_form(raw))
    except UnicodeDecodeError:
        text = _decode_code_page(raw, file, code_page)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise InputError([Problem("is not a text file. Save it as CSV, or give it the right extension.", file)])
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def _unicode_form(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # UTF-16 without a mark: headers and keys are ASCII, so every other byte is 0.
    head = raw[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4 and not head[1 - offset :: 2].count(0) > len(head) / 8:
            return encoding
    return "utf-8"


def _decode_code_page(raw: bytes, file: str, code_page: str | None) -> str:
    try:
        return raw.decode(code_page or "cp1252")
    except UnicodeDecodeError as error:
        message = "is not UTF-8. Save it as UTF-8, or name its code page with the setting files.encoding."
        raise InputError([Problem(message, file, raw.count(b"\n", 0, error.start) + 1)]) from None
