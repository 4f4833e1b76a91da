"""Quality columns. Words speak for themselves, but 0 is bad in OPC DA and good in OPC UA, PI and Wonderware."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from unicodedata import normalize

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pumpwarden.errors import InputError
from pumpwarden.telemetry.history.values import distinct_of

_GOOD = re.compile(r"(good|gut|bon|ok|valid|normal|true|yes|g)(?![a-z])|good")
_BAD = re.compile(r"bad|uncertain|doubtful|questionable|invalid|schlecht")
_OPC_GOOD = range(128, 256)  # in the low byte. WinCC's good starts at 128, and OPC DA's at 192
_SHORT_BAD = ("b", "u", "e", "err", "error", "nok")
_OPC_BAD = range(0, 92, 4)  # and uncertain
_IGNITIONS_ERRORS = range(256, 1024)  # such as 404 and 500, whose low byte may look like WinCC's good
_USUAL_GOOD = (0, 1, 3, 100, 128)


def _code(cell: str) -> int | None:
    if re.fullmatch(r"0x[0-9a-f]{1,8}", cell):
        return int(cell, 16)
    match = re.fullmatch(r"(-?[0-9]{1,10})(?:[.,]0*)?", cell)
    return int(match[1]) if match else None


def looks_like_quality(cells: Iterable[str], any_code: bool) -> bool:
    """Whether a column holds qualities. Under a vague header such as Status, 0 and 1 may well be a pump's state."""
    texts = {cell.casefold() for cell in cells if cell}
    codes = {_code(text) for text in texts}
    if 192 in codes or any(_BAD.match(text) or text.startswith("good") for text in texts):
        return True
    return any_code and all(_code(text) is not None or not text[0].isdigit() for text in texts)


def says_good_or_bad(cells: Sequence[str]) -> bool:
    """Whether a column holds qualities whatever its header is: most of it is 192, or it is all Good and Bad."""
    texts = {cell.casefold() for cell in cells}
    in_words = all(text.startswith("good") or _BAD.match(text) for text in texts)
    return bool(cells) and (in_words or (2 * cells.count("192") > len(cells) and None not in map(_code, texts)))


def mixes_good_and_bad(cells: Sequence[str]) -> bool:
    """Whether a column holds nothing but Good and Bad, or OPC DA's codes for them, and some of each."""
    texts = {cell.casefold() for cell in cells}
    good = {text for text in texts if text in ("192", "g", "ok") or text.startswith("good")}
    bad = {text for text in texts if _BAD.match(text) or text in _SHORT_BAD or _code(text) in _OPC_BAD}
    return bool(good and bad) and texts == good | bad


class Quality:
    """What one quality column means."""

    def __init__(self, header: str, given: Collection[str], scan: Iterable[pl.Series], place: str) -> None:
        """`scan` gives the whole column, and is read only as far as is needed."""
        self._given = {text.casefold() for text in given}
        self._inverted = "questionable" in header.casefold()
        self._good: Collection[int] = _OPC_GOOD
        self.assumed: int | None = None  # the code that is taken for good only because it is the commonest
        if self._inverted:
            self._good = (0,)
        elif re.search("valid|good", header.casefold()):
            self._good = (1, -1)
        elif re.fullmatch("ir?quality", header.casefold()):  # Ewon's
            self._good = (3,)
        elif not given and not re.search("opc ?quality|detail|integrity", header.casefold()):
            self._learn(header, scan, place)

    def _learn(self, header: str, scan: Iterable[pl.Series], place: str) -> None:
        codes: Counter[int] = Counter()
        for cells in scan:
            distinct, which = distinct_of(cells)
            for text, count in zip(distinct, np.bincount(which).tolist(), strict=True):
                if (code := _code(text.casefold())) is not None:
                    codes[code] += count
            if any(192 <= code < 224 for code in codes) or (not codes and any(distinct)):
                return
        if any(abs(code) >= 2**30 for code in codes):  # OPC UA's status codes
            self._good = range(2**30)
        elif usual := [code for code, _ in codes.most_common() if code in _USUAL_GOOD]:
            if codes[usual[0]] < 0.75 * sum(codes[code] for code in usual):
                raise InputError(
                    f'{place}: the column "{header}" holds both {usual[0]} and {usual[1]}, and historians differ on '
                    f"which is good; write history: {{good_quality: {usual[0]}}}, or the other, in the plant file"
                )
            self._good, self.assumed = usual[:1], usual[0]

    def bad(self, cells: pl.Series) -> NDArray[np.bool_]:
        distinct, which = distinct_of(cells)
        return np.array([not self._is_good(normalize("NFKC", text).casefold()) for text in distinct], bool)[which]

    def _is_good(self, text: str) -> bool:
        code = _code(text)
        if not text:
            return True
        if self._given:
            return text in self._given or str(code) in self._given
        if code is not None and self._good is _OPC_GOOD:
            return code & 255 in (range(192, 220) if code in _IGNITIONS_ERRORS else _OPC_GOOD)
        if code is not None:
            return code in self._good
        return text in ("false", "no") if self._inverted else bool(_GOOD.match(text))
