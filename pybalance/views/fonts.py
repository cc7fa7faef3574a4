"""Fonts for the characters that Matplotlib's own lacks, such as those of a Chinese name."""

import warnings
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def choose_fonts(figure: Figure) -> None:
    """Give each text the installed fonts that it needs. A character that none has is written as its number."""
    for text in figure.findobj(Text):
        if (words := text.get_text()).isascii():
            continue
        families, known = (
            list(text.get_fontfamily()),
            _characters(str(font_manager.findfont(text.get_fontproperties()))),
        )
        missing = {ord(character) for character in words if character.isprintable()} - known
        while missing and (found := _best_font(frozenset(missing))):
            families.append(found[0])
            missing -= found[1]
        text.set_fontfamily(list(dict.fromkeys(families)))
        if missing:
            text.set_text(words.translate({code: f"<{code:X}>" for code in missing}))
            warnings.warn(
                "No installed font has all characters of a name, so the plot shows their numbers. "
                "Install one, such as Noto Sans CJK (apt install fonts-noto-cjk).",
                stacklevel=1,
            )


@cache
def _best_font(wanted: frozenset[int]) -> tuple[str, frozenset[int]] | None:
    """The family with the most of these characters, and those. Matplotlib's list lacks fonts installed since."""
    best: tuple[str, frozenset[int]] = ("", frozenset())
    for file in sorted(font_manager.findSystemFonts()):
        if len(has := wanted & _characters(file)) > len(best[1]) and "lastresort" not in file.lower():
            with suppress(OSError, RuntimeError, NotImplementedError):  # a bitmap font
                font_manager.fontManager.addfont(file)
                best = font_manager.ttfFontProperty(FT2Font(file)).name, has
        if best[1] == wanted:
            break
    return best if best[1] else None


@cache
def _characters(file: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()
