import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest
import zstandard

from service.errors import InputError, LimitError
from service.tables import TableLimits, read_table
from tests.support.tables import read, workbook

TABLE = b"t,y\n1,5\n2,7\n"
CELLS = {"t": [1, 2], "y": [5, 7]}


def zipped(content, **others):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, each in {"data/table.csv": content, **others}.items():
            archive.writestr(name, each)
    return output.getvalue()


def tarred(content):
    output, member = io.BytesIO(), tarfile.TarInfo("table.csv")
    member.size = len(content)
    with tarfile.open(fileobj=output, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    return output.getvalue()


STREAMS = [gzip.compress, bz2.compress, lzma.compress, zstandard.compress]
PACKERS = [*STREAMS, zipped, tarred]


@pytest.mark.parametrize("pack", PACKERS)
def test_a_packed_table_is_read_unless_it_is_cut_short_or_too_large(pack):
    assert read(pack(TABLE)).preview() == CELLS
    packed = pack(TABLE + b"".join(b"%d,%d\n" % (n, n * n) for n in range(3, 30_000)))
    with pytest.raises(InputError, match="cut short"):
        read(packed[: 3 * len(packed) // 4])
    with pytest.raises(LimitError, match="100,000 bytes"):
        read_table(packed, limits=TableLimits(max_expanded_bytes=100_000))


@pytest.mark.parametrize("pack", STREAMS)
def test_streams_that_were_joined_are_read_to_the_end(pack):
    assert read(pack(TABLE[:8]) + pack(TABLE[8:])).preview() == CELLS


def test_a_workbook_may_be_packed_too():
    assert read(zipped(workbook(a=[["t", "y"], [1, 5], [2, 7]]))).preview() == CELLS


def test_of_several_tables_one_must_be_chosen():
    content = zipped(TABLE, **{"other.csv": b"a,b\n1,2\n", "README": b"Hi", "__MACOSX/._x": b"."})

    with pytest.raises(InputError, match=r"one of 'data/table\.csv', 'other\.csv'\.") as refused:
        read(content)
    assert refused.value.field == "member"
    assert read(content, member="table.csv").preview() == CELLS


def test_wrappers_do_not_go_on_for_ever():
    content = TABLE
    for _ in range(5):
        content = gzip.compress(content)
    with pytest.raises(InputError, match="within archives"):
        read(content)
