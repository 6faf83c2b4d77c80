"""Comments in text files. They start with # or //, and end with their line."""

import re

# A label such as #1, a header that is only #, and an error value such as #N/A are no comments.
_MARK = r"(?://|#(?![\d,;|\t]|#{2,}(?:[,;|\t]|$)|[¡¿]?[^\W\d][\w/.]*[!?](?:[,;|\s]|$)|N/?[ADVB]\b))"
_WHOLE_LINE = re.compile(rf"\s*(?:{_MARK}|#+\s*$)")
_AFTER_A_VALUE = re.compile(rf"(?:(?<=\d)|(?<=[\s,;][-AEIOUX])(?=\s))[\s,;]*{_MARK}")
_AFTER_A_HEADER = re.compile(r"\s(?://|#)\s[^,;|\t]*$")
_ENDS_A_NAME = re.compile(r"[,;|\t] *[^\W\d][^,;|\t]*\d ?#\w$")  # as in "5,Saw,Bay 1 #A"
_DELIMITER = re.compile(r"[,;|\t]")


def without_comments(text: str) -> tuple[str, list[int]]:
    """The text with every line in its place, and the numbers of the lines that had a comment."""
    if "#" not in text and "//" not in text:
        return text, []
    lines, changed = text.split("\n"), []
    for index, line in enumerate(lines):
        if "#" not in line and "//" not in line:
            continue
        if _WHOLE_LINE.match(line):
            is_on_top = not index or not lines[index - 1].strip()
            below = lines[index + 1] if index + 1 < len(lines) else ""
            kept = line if is_on_top and _is_header(line, below) else ""
        else:
            kept = line[: _start_of_comment(line)]
        if kept != line:
            lines[index] = kept
            changed.append(index + 1)
    return "\n".join(lines), changed


def _start_of_comment(line: str) -> int:
    unquoted = re.sub(r'"[^"]*"', lambda quoted: "x" * len(quoted[0]), line)
    found = _AFTER_A_VALUE.search(unquoted)
    if found and _DELIMITER.search(rest := unquoted[found.end() :]):
        # In the middle of a row it may be a cell such as "# of trips", or "Line 1 #A".
        is_cell = "," in found[0] or (found[0].endswith("#") and not rest[0].isspace())
        found = None if is_cell else found
    if found and _ENDS_A_NAME.search(unquoted[: found.end() + 1]):
        return len(line)
    if not found and (found := _AFTER_A_HEADER.search(unquoted)):
        before = unquoted[: found.start()]
        is_header = _DELIMITER.search(before.rstrip()[:-1]) and not re.search(r"\d", before)
        found = found if is_header and not _DELIMITER.match(before.rstrip()[-1]) else None
    return found.start() if found else len(line)


def _is_header(line: str, below: str) -> bool:
    """numpy writes "# from,to,trips", and the first column may be headed "#" or "# of trips"."""
    if re.search(r"(?<!\w)\d", line) or _WHOLE_LINE.match(below) or not re.search(r"\d", below):
        return False
    if not _DELIMITER.search(below):
        return line.lstrip().startswith("#  ") and len(line.split()) == len(below.split())
    return any(line.count(mark) == below.count(mark) > 0 for mark in ",;|\t")
