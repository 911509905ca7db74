"""The commands with their arguments, flags, exit statuses and files."""

import pytest
from typer.core import TyperCommand

from .command_line import case_command, observe
from .patterns import differences, frozen

COMMANDS = frozen("commands")


@pytest.mark.parametrize("command", COMMANDS)
def test_command(tmp_path, command):
    assert differences(COMMANDS[command], observe(command, tmp_path)) == []


def test_the_guard_fails_when_a_flag_goes(tmp_path, monkeypatch):
    every = TyperCommand.get_params

    def without_out(command, context):
        return [each for each in every(command, context) if "--out" not in each.opts]

    monkeypatch.setattr(TyperCommand, "get_params", without_out)
    shown, used = "femheat run --help", "femheat run fin.toml --out elsewhere"
    assert differences(COMMANDS[shown], observe(shown, tmp_path)) == ["flags > --out is gone"]
    assert "status was 0, and is 2" in differences(COMMANDS[used], observe(used, tmp_path))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data.pop("imbalance"), "json > imbalance is gone"),
        (lambda data: data["probes"].clear(), "json > probes > tip is gone"),
        (lambda data: data.update(unknowns="many"), "json > unknowns was '<integer>'"),
        (lambda data: data["units"].update(probes="K"), "json > units > probes was '°C'"),
        (lambda data: data.update(maximum=1.001 * data["maximum"]), "json > maximum was"),
    ],
    ids=["key", "inner key", "type", "unit", "figure"],
)
def test_the_guard_fails_when_the_json_changes(tmp_path, change, words):
    found = observe(case_command("fin"), tmp_path)
    change(found["json"])
    (difference,) = differences(frozen("cases/fin"), found)
    assert difference.startswith(words)


def test_the_guard_allows_new_keys_files_and_columns(tmp_path):
    found = observe(case_command("fin"), tmp_path)
    found["json"]["bounds"] = {"left": [5.3, 5.4]}
    found["files"]["fin-results/bounds.png"] = "file"
    found["files"]["fin-results/summary.csv"]["header"].append("error")
    assert differences(frozen("cases/fin"), found) == []
