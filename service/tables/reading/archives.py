"""Compressed files and archives: gzip, bzip2, xz and zstd; zip and tar."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

import zstandard

from service.errors import InputError
from service.tables.names import listing, matching, quote, unknown
from service.tables.options import TableLimits

_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9]1AY&SY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": lambda file: _ZstdFrames(file.read()),
}
_DAMAGE = (
    *(OSError, EOFError, ValueError, OverflowError, RuntimeError, zlib.error, lzma.LZMAError),
    *(zstandard.ZstdError, zipfile.BadZipFile, tarfile.TarError),
)
_OF_A_WORKBOOK = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}
_LITTER = re.compile(r"(?:^|/)(?:__MACOSX/|\.[^./])")
_NO_TABLE = re.compile(
    r"meta[ _-]?data|read[ _-]?me|licen[cs]e|codebook|dictionary|\.(?:pdf|html?|md|xml|docx?|png)$",
    re.IGNORECASE,
)
_PIECE = 2**22
_MOST_LAYERS, _MOST_MEMBERS = 3, 10_000  # the layers of a zip of a .tar.gz


def unpacked(content: bytes, member: str | None, limits: TableLimits) -> tuple[bytes, list[str]]:
    """The file within any wrappers, and a note if it was chosen among several."""
    notes: list[str] = []
    for _ in range(_MOST_LAYERS + 1):
        try:
            inner = _open(content, member, notes)
            if inner is None:
                return content, notes
            content = _read_within(inner, limits)
        except _DAMAGE as error:
            raise InputError(
                "The file is damaged, cut short or protected by a password. Fetch or save it "
                "again, or send the table as CSV."
            ) from error
    raise InputError("The file is an archive within archives. Unpack it, and send the table.")


def _open(content: bytes, member: str | None, notes: list[str]) -> IO[bytes] | None:
    for signature, opener in _STREAMS.items():
        if re.match(signature, content):
            return opener(io.BytesIO(content))
    if content.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        names = [each.filename for each in archive.infolist() if not each.is_dir()]
        return None if _OF_A_WORKBOOK & set(names) else archive.open(_choose(names, member, notes))
    if content[257:263] in (b"ustar\0", b"ustar ") and b"\0" in content[:257]:
        tar = tarfile.TarFile(fileobj=io.BytesIO(content))
        members = zip(range(_MOST_MEMBERS), tar, strict=False)
        names = [each.name for _, each in members if each.isfile()]
        return tar.extractfile(_choose(names, member, notes))
    return None


def _choose(names: list[str], member: str | None, notes: list[str]) -> str:
    names = [name for name in names if not _LITTER.search(name)]
    if not names:
        raise InputError("The archive is empty. Send one with a table in it.")
    if member is None or len(names) == 1:
        found = [name for name in names if not _NO_TABLE.search(name)] or names
    elif not (found := matching(member, names) or matching(f"*/{member}", names)):
        raise unknown("member", member, names, "member")
    if len(found) > 1:
        detail = f"The archive holds several tables. Set member to one of {listing(found)}."
        raise InputError(detail, field="member")
    if member is None and len(names) > 1:
        notes.append(
            f"{quote(found[0])} was read. Set member to one of {listing(names)} to choose."
        )
    return found[0]


def _read_within(file: IO[bytes], limits: TableLimits) -> bytes:
    """Declared sizes can lie, so the bytes are counted as they come."""
    output = io.BytesIO()
    while piece := file.read(_PIECE):
        if output.tell() + len(piece) > limits.max_expanded_bytes:
            raise limits.too_expanded()
        output.write(piece)
    return output.getvalue()


class _ZstdFrames:
    """The library's own reader takes a file that is cut short for a whole one."""

    _INPUT = 2**10  # bytes, which unpack to at most 32 MiB

    def __init__(self, content: bytes) -> None:
        self._source = io.BytesIO(content)
        self._frame: Any = None

    def read(self, size: int) -> bytes:
        while packed := self._source.read(self._INPUT):
            self._frame = self._frame or zstandard.ZstdDecompressor().decompressobj()
            piece = self._frame.decompress(packed)
            if self._frame.eof:
                self._source.seek(-len(self._frame.unused_data), io.SEEK_CUR)
                self._frame = None
            if piece:
                return piece
        if self._frame:
            raise EOFError
        return b""
