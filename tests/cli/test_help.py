"""The help explains every flag in one spelling, and the older spellings keep working."""

import argparse

import pytest

from symcop.cli.parser import build_parser

PARSER = build_parser()
COMMANDS = next(action.choices for action in PARSER._actions if action.dest == "command")
OLDER_SPELLINGS = {"--family", "--lower", "--margins", "--missing"}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_explained_unless_it_is_an_older_spelling(command):
    for action in COMMANDS[command]._actions:
        if OLDER_SPELLINGS.intersection(action.option_strings):
            assert action.help == argparse.SUPPRESS
        else:
            assert len(action.help.split()) >= 4, action.dest
    text = COMMANDS[command].format_help()
    assert text.startswith(f"usage: symcop {command} ")
    assert f"examples:\n  symcop {command}" in text


@pytest.mark.parametrize(
    ("older", "taught"),
    [
        ("risk m.json --lower", "risk m.json --tail lower"),
        ("backtest m.json --lower", "backtest m.json --tail lower"),
        ("select x.csv --margins uniform", "select x.csv --marginals uniform"),
    ],
)
def test_an_older_spelling_means_the_same(older, taught):
    assert PARSER.parse_args(older.split()) == PARSER.parse_args(taught.split())
