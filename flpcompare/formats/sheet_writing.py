"""Users' text in spreadsheets, where it must not run as a formula."""

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_text_cell(text: str) -> str:
    """Text for a CSV cell. A leading apostrophe is what spreadsheets take to mean text."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
