import contextlib
import copy
import datetime
import random
import tomllib
import unicodedata

import pytest

import femheat as fh
from femheat.case import build_case, read_document

RICH = """
title = "Bétons"
[geometry]
type = "wall"
layers = [["béton", "0,2 m"], ["wool", "4 in"]]
[materials]
"béton" = { conductivity = 2, density = 2400, specific_heat = 1000 }
wool = { conductivity = { temperatures = [0, 50], values = [0.04, 0.05] } }
[signals]
day = { type = "sinusoid", mean = "68 °F", amplitude = 1, period = "1 d", peak = 0 }
log = { type = "series", times = [0, 1], values = [1, 2], time_unit = "h", period = 7200 }
both = { type = "sum", terms = ["day", "log"], factors = [1, 2] }
[rooms.hall]
capacity = "1 kJ/(m²K)"
links = [[1, "both"]]
[boundaries]
inside = { type = "convection", temperature = "hall", resistance = 0.13 }
outside = [{ type = "radiation", temperature = 0, emissivity = 0.9 }, { type = "flux", value = 1 }]
[sources]
wool.density = { type = "profile", along = "x", positions = [0, 1], values = [0, 1] }
[[contacts]]
regions = ["béton", "wool"]
resistance = 0.01
[probes]
joint = 0.1
[analysis]
type = "transient"
initial = "steady"
times = { end = 60, interval = 10 }
check = true
[output]
line = [0, 0.1]
window = [0, 0.2]
"""


def read(tmp_path, content):
    path = tmp_path / "case.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_document(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    assert read(tmp_path, RICH.replace("\n", line_end).encode(encoding)) == tomllib.loads(RICH)


@pytest.mark.parametrize(("words", "encoding"), [("Стена", "cp1251"), ("外墙保温", "gbk")])
def test_another_code_page_is_refused_unless_only_comments_have_it(tmp_path, words, encoding):
    with pytest.raises(fh.InputError, match=r"line 1: .* Save the file as UTF-8"):
        read(tmp_path, f'title = "{words}"'.encode(encoding))
    assert read(tmp_path, f"a = 1 # {words}".encode(encoding)) == {"a": 1}
    assert read(tmp_path, f'a = "{words}"') == {"a": words}


def test_capitalised_booleans_and_odd_spaces(tmp_path):
    text = RICH.replace("true", "True").replace(" = ", "\u00a0=\u00a0").replace("\n", "\n\u00a0")
    assert read(tmp_path, text) == tomllib.loads(RICH)
    assert read(tmp_path, 'a = "True\u00a0"\nb = FALSE') == {"a": "True\u00a0", "b": False}


def test_names_match_across_unicode_forms():
    text = RICH.replace('"béton" =', unicodedata.normalize("NFD", '"Béton" ='))
    assert list(build_case(tomllib.loads(text), ".").model.materials) == ["béton", "wool"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r'"data\temp\new.csv"', r"data\temp\new.csv"),
        (r'"C:\Users\me\u.csv"', r"C:\Users\me\u.csv"),
        (r'"data\\roof.dxf"', r"data\roof.dxf"),
        (r'"b\u00e9ton.dxf"', "béton.dxf"),
        (r"'data\roof.dxf'", r"data\roof.dxf"),
    ],
)
def test_backslashes_in_paths(tmp_path, typed, meant):
    data = read(tmp_path, f'a = {{ Path = {typed}, separator = "\\t" }}')
    assert data["a"] == {"Path": meant, "separator": "\t"}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("k = 0,04", "decimal point"),
        ("k = .04", "each side"),
        ("k = 50 mm", "quantity in quotes"),
        ("type = wall", "text in quotes"),
        ("type = “wall”", "straight quotes"),
        ("béton = 1", "accents"),
        ("mineral wool = 1", "spaces"),
        ('title = "a\\q"', "backslash"),
        ("a = 2", "once"),
        ("k = { b = 1,\n}", "on its line"),
        ("k = [1", "Close"),
    ],
)
def test_syntax_errors_are_explained(tmp_path, line, words):
    with pytest.raises(fh.InputError, match=f"case.toml, line 2: .*{words}"):
        read(tmp_path, f"a = 1\n{line}\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a = " + "[" * 100_000, "nested"),
        ("a = " + "[" * 40 + "]" * 40, "nested"),
        ("a." * 100_000 + "a = 1", "nested"),
        ("a = " + "1" * 10_000, "digits"),
        ("#" * 5_000_001, "limit"),
        ("", "geometry: This key is missing"),
    ],
    ids=["brackets", "lists", "dots", "digits", "size", "empty"],
)
def test_limits(tmp_path, text, words):
    with pytest.raises(fh.InputError, match=words):
        build_case(read(tmp_path, text), tmp_path)


ODD_VALUES = [
    *(0, -1, 2, 1e308, 1e-320, 10**400, float("nan"), float("inf"), True),
    *("", " ", "x", "day", "hall", "both", "1 m", "1e999", "{per}", "\0", "²", "steady", "series"),
    *([], [[]], [1], [1, 2], ["a", "b"], [[1, 2], [3]], [{}], {}, {"type": 1}, {"a": {"b": 1}}),
    *({"path": "."}, {"path": "x" * 5000}, {"terms": []}, {"type": []}, datetime.time(12)),
]  # fmt: skip


def places(data):
    for key in list(data) if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


def mutated(data, generator):
    data = copy.deepcopy(data)
    every = list(places(data))
    (owner, key), (other, other_key) = generator.choice(every), generator.choice(every)
    kind = generator.random()
    if kind < 0.15:
        del owner[key]
    elif kind < 0.3:
        owner[key] = copy.deepcopy(other[other_key])
    elif kind < 0.4 and isinstance(owner, dict):
        owner[str(other_key)] = owner.pop(key)
    else:
        owner[key] = copy.deepcopy(generator.choice(ODD_VALUES))
    return data


def test_fuzzed_data_gives_a_case_or_an_input_error(tmp_path):
    generator, data, refused = random.Random(1), tomllib.loads(RICH), 0
    for _ in range(600):
        try:
            build_case(mutated(data, generator), tmp_path)
        except fh.InputError:
            refused += 1
    assert 300 < refused < 600


def test_fuzzed_text_gives_a_case_or_an_input_error(tmp_path):
    generator, accepted = random.Random(2), 0
    for _ in range(300):
        content = bytearray(RICH.encode())
        start = generator.randrange(len(content))
        content[start : start + generator.randrange(3)] = generator.choices(
            b"[]{}\"'\\=.,\n\0\xff 1", k=1
        )
        with contextlib.suppress(fh.InputError):
            accepted += bool(build_case(read(tmp_path, bytes(content)), tmp_path))
    assert 0 < accepted < 150
