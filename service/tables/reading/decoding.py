"""From bytes in any usual encoding to UTF-8 with plain line ends and no NUL."""

import codecs
import re
from collections import deque

from service.errors import InputError
from service.tables.table import ReadReport

_BYTE_ORDER_MARKS = (  # the UTF-32 mark begins with the UTF-16 one
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_OTHER_FORMATS = {
    b"7z\xbc\xaf": "a 7z archive. Unpack it, or pack it as zip",
    b"%PDF": "a PDF. Send the table as CSV or XLSX",
    b"<!doctype": "a web page, perhaps from a failed download. Send the table as CSV or XLSX",
    b"<html": "a web page, perhaps from a failed download. Send the table as CSV or XLSX",
    b"<?xml": "XML. Send the table as CSV or XLSX",
}
_NOT_CHARACTER_SETS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined"}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
# Western text has an accent here and there; other scripts give whole words of such bytes.
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{4}")


def _stray_bytes_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error("stray_cp1252", _stray_bytes_as_cp1252)


def decode(content: bytes, encoding: str | None) -> tuple[bytes, ReadReport]:
    start = content[:200].lstrip().lower()
    for signature, what in _OTHER_FORMATS.items():
        if start.startswith(signature.lower()):
            raise InputError(f"The file is {what}.")
    encoding = encoding or _marked_encoding(content)
    notes = []
    if encoding:
        text = _transcode(content, encoding)
    else:
        _refuse_binary(content)
        text, encoding = _guess(content)
        if encoding != "utf-8":
            notes.append(f"The text was read as {encoding}. If names look wrong, set encoding.")
    _refuse_binary(text)
    text = text.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"").removesuffix(b"\x1a")
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not text or text.isspace():
        raise InputError("The file is empty. Send a table with a header and at least one row.")
    return text, ReadReport(format="csv", encoding=encoding, notes=notes)


def _marked_encoding(content: bytes) -> str | None:
    for marks, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(marks):
            return encoding
    even, odd = content[:200:2].count(0), content[1:200:2].count(0)
    if max(even, odd) > len(content[:200]) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _transcode(content: bytes, encoding: str) -> bytes:
    try:
        if codecs.lookup(encoding).name in _NOT_CHARACTER_SETS:
            raise LookupError(encoding)
        return content.decode(encoding).encode()
    except LookupError as error:
        raise InputError(
            f"There is no encoding {encoding}. Name one such as utf-8, cp1252 or shift_jis.",
            field="encoding",
        ) from error
    except UnicodeError as error:
        raise _not_encoded_as(encoding) from error


def _guess(content: bytes) -> tuple[bytes, str]:
    if content.isascii() or _is_utf8(content):
        return content, "utf-8"
    try:
        if not content.decode(errors="ignore").isascii():
            text = content.decode(errors="stray_cp1252")
            if len(content) - len(text) >= len(text.encode()) - len(content):
                return text.encode(), "utf-8 with stray cp1252 bytes"
        if not _FOREIGN_WORD.search(content):
            return content.decode("cp1252").encode(), "cp1252"
    except UnicodeDecodeError:
        pass
    raise _not_encoded_as("UTF-8 or Western European (cp1252)")


def _is_utf8(content: bytes) -> bool:
    """Checked in pieces: one emoji makes a Python string four times the size of the file."""
    pieces = (content[start : start + 2**20] for start in range(0, len(content), 2**20))
    try:
        deque(codecs.iterdecode(pieces, "utf-8"), maxlen=0)
    except UnicodeDecodeError:
        return False
    return True


def _not_encoded_as(encoding: str) -> InputError:
    return InputError(
        f"The text is not {encoding}. Set encoding to the file's own, such as cp1251 or "
        "shift_jis, or save it as UTF-8.",
        field="encoding",
    )


def _refuse_binary(content: bytes) -> None:
    head = content[:4096]
    if len(_CONTROL.findall(head)) > 2 + len(head) / 20:
        raise InputError("The file is not a table. Send CSV, TSV, XLSX, JSON or Parquet.")
