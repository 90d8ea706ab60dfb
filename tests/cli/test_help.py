"""Help shows what to type, and nothing else."""

import re

import pytest
from commands import run

ARGUMENTS = {
    "encode": "IN...",
    "decode": "IN...",
    "view": "[IN...]",
    "enlarge": "IN...",
    "info": "FILE...",
    "render": "NAME|FILE",
    "list": "[FILE]",
    "dimension": "NAME|FILE|IMAGE",
    "collage": "SHAPE",
    "explain": "IMAGE|FILE.fic",
    "bench": "[IMAGES|FOLDER]",
    "lab": "",
    "web": "FOLDER",
    "compile": "",
}


def help_of(*command):
    """Without colours, and with single spaces."""
    lines = re.sub(r"\x1b\[[\d;]*m", "", run(*command, "--help").text).strip().splitlines()
    return [" ".join(line.strip("│| ").split()) for line in lines]


@pytest.mark.parametrize(("command", "arguments"), ARGUMENTS.items())
def test_a_command_s_usage_is_plain_and_its_switches_take_no_value(command, arguments):
    usage, *lines = help_of(command)
    assert usage == f"Usage: fic {command} [OPTIONS] {arguments}".strip()
    assert any(line.startswith("--help -h Show") for line in lines)
    assert [line for line in lines if re.search("<bool>|BOOLEAN", line)] == []


def test_the_overview_is_plain_and_lists_those_commands():
    lines = help_of()
    assert "--version Show the version, and which decoder is in use." in lines
    assert set(ARGUMENTS) <= {line.partition(" ")[0] for line in lines}


def test_an_option_that_takes_a_value_still_says_so():
    assert any(line.startswith("--figure OUT Save") for line in help_of("collage"))
