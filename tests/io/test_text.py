import gzip

import pytest

from ceres_sfc.errors import InputError
from ceres_sfc.io.text import read_text

TEXT = "site,T [°C],F [W/m²]\nZürich,1.5,300\n"


@pytest.fixture
def read(tmp_path):
    def read(data):
        path = tmp_path / "input.csv"
        path.write_bytes(data)
        return read_text(path)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_unicode(read, encoding, mark, pack):
    assert read(pack((mark + TEXT).encode(encoding))) == TEXT


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "mac-roman"])
def test_legacy_code_pages(read, encoding):
    text = "site,T [°C]\nZürich,1.5\n"
    assert read(text.encode(encoding)) == text


@pytest.mark.parametrize("line_end", ["\r", "\r\n", "\r\r\n"])
@pytest.mark.parametrize("tail", [b"", b"\x1a", b"\0\0\0"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_line_ends_and_padding(read, line_end, tail, encoding):
    assert read(TEXT.replace("\n", line_end).encode(encoding) + tail) == TEXT


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(TEXT.encode(), mtime=0)[:-10], "cut short"),
        (TEXT.encode("utf-16")[:-1], "cut short"),
        (b"PK\x03\x04rest", "Save the sheet as CSV"),
        (b"\xd0\xcf\x11\xe0rest", "Save the sheet as CSV"),
        (b"\x89HDF\r\n", "NetCDF or HDF"),
        (bytes(range(256)), "binary"),
        (b"a,b\n1,\0\0\0\n3,4\n", "line 2: binary"),
    ],
)
def test_refusals(read, data, message):
    with pytest.raises(InputError, match=f"input.csv.*{message}"):
        read(data)


def test_absent_file(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path / "absent.csv")
