import os
import random

import pytest

from femheat.errors import InputError
from femheat.text import read_text

TEXT = "title = 'Wärmebrücke'\ninside = '20 °C'\n"
WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture
def read(tmp_path):
    def read(data, max_bytes=10_000, **options):
        (tmp_path / "a.txt").write_bytes(data)
        return read_text(tmp_path / "a.txt", max_bytes=max_bytes, **options)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", *WIDE])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_unicode_with_any_line_end(read, encoding, mark):
    for text in (TEXT, "a=1\n", "время;温度\n0;1\n"):
        for end in ("\n", "\r\n", "\r", "\r\r\n"):
            assert read((mark + text.replace("\n", end)).encode(encoding)) == text


def test_code_pages(read):
    assert read(TEXT.encode("cp1252")) == TEXT
    assert read(TEXT.encode() + "# é".encode("cp1252")) == TEXT + "# é"
    assert read("стена".encode("cp1251"), encoding="cp1251") == "стена"
    assert read(TEXT.encode("utf-8-sig"), encoding="cp1251") == TEXT


def test_padding_and_empty_files(read):
    assert read(TEXT.encode() + b"\0" * 500) == read(TEXT.encode() + b"\x1a") == TEXT
    assert read(b"") == ""


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b"x" * 11, {"max_bytes": 10}, "11 bytes, over the limit of 10"),
        (b"PK\x03\x04abc", {}, "workbook"),
        (b"first line\nsecond\0\0line", {}, "line 2: a zero byte"),
        (b"a\nb\x81", {}, "line 2: the bytes 81"),
        (TEXT.encode("utf-16")[:-1], {}, "damaged"),
        (b"a", {"encoding": "klingon"}, "encoding is 'klingon'"),
        (b"a", {"encoding": "hex"}, "encoding is 'hex'"),
    ],
)
def test_bad_content(read, data, options, message):
    with pytest.raises(InputError, match=message):
        read(data, **options)


def test_bad_paths(tmp_path):
    paths = {tmp_path / "none": "no file", tmp_path: "folder", "a\0b": "Cannot read", 3: "is 3"}
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        paths[tmp_path / "pipe"] = "a device or a pipe"
    for path, message in paths.items():
        with pytest.raises(InputError, match=message):
            read_text(path, max_bytes=10)


def test_random_bytes_give_text_or_an_input_error(read):
    rng = random.Random(1)
    for _ in range(200):
        try:
            text = read(bytes(rng.choices(b"\0\0a\r\n\xff\xfe\xd8\x81", k=rng.randrange(12))))
        except InputError:
            continue
        assert not set(text) & set("\0\r\ufeff")
