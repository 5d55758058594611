import gzip

import pytest

from sunslat.errors import InputError
from sunslat.textfile import read_text

TEXT = "# Büro, 20 °C, 5 €\n[site]\nlatitude = 55.8\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    path = tmp_path / "file"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path, 1000) == TEXT


def test_the_nuls_that_a_power_cut_leaves_at_the_end_are_dropped(tmp_path):
    path = tmp_path / "file"
    path.write_bytes(TEXT.encode() + bytes(400))
    assert read_text(path, 1000) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04workbook", "office document"),
        (gzip.compress(b"time,dni"), "gzip"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
        (TEXT.encode("utf-16")[:-1], "cut-off UTF-16"),
        (b"x" * 1001, "larger than the limit of 1000 bytes"),
    ],
    ids=["xlsx", "gzip", "png", "cut", "large"],
)
def test_what_is_not_text_is_refused_by_name(tmp_path, content, cause):
    path = tmp_path / "given.csv"
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"given.csv: .*{cause}"):
        read_text(path, 1000)


def test_a_missing_file_and_a_folder_are_told_apart(tmp_path):
    with pytest.raises(InputError, match="gone: no such file"):
        read_text(tmp_path / "gone", 1000)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, 10_000_000)
