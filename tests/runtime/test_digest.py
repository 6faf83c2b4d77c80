"""Only code changes the solvers' digest, so tidying costs no rerun of a study."""

import ast
import io
import tokenize

import pytest

from flpcompare.runtime.versions import code_of, source_digest
from tests.support import ROOT

PLAIN = 'def half(x):\n    return x / 2, "# kept"\n'
EXPLAINED = """\"""A module.\"""


def half(x):
    \"""Half of "x".

    And more.
    \"""
    # Why it's so.
    return x / 2, "# kept"  # a remark
"""


def test_comments_and_docstrings_do_not_count_and_code_does():
    assert code_of(EXPLAINED) == code_of(PLAIN) == PLAIN
    assert code_of(PLAIN.replace("kept", "other")) != PLAIN


def words(source, skipped_lines=()):
    layout = (tokenize.COMMENT, tokenize.NL, tokenize.NEWLINE, tokenize.INDENT, tokenize.DEDENT)
    tokens = tokenize.generate_tokens(io.StringIO(source).readline)
    return [
        token.string
        for token in tokens
        if token.type not in layout and token.start[0] not in skipped_lines
    ]


def test_it_keeps_exactly_what_pythons_own_parser_calls_code():
    for path in (ROOT / "flpcompare").rglob("*.py"):
        source = path.read_text("utf-8")
        statements = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Expr))
        docstrings = {
            node.lineno for node in statements if isinstance(getattr(node.value, "value", 0), str)
        }
        assert words(code_of(source)) == words(source, docstrings), path


def test_a_missing_folder_is_an_error_and_not_an_empty_digest():
    with pytest.raises(FileNotFoundError, match="moved"):
        source_digest(("problem", "moved"))
