"""Text as people save it: with or without a byte-order mark, in UTF-8, UTF-16 or a Windows code page."""

import codecs
import re
import stat
from pathlib import Path

from pumpwarden.errors import InputError

MAX_SMALL_FILE = 32_000_000  # bytes; a plant file of 100,000 pumps fits
CODE_PAGES = (*(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949)), "gb18030", "cp950")

# A byte that is not UTF-8 is read as Windows-1252. That covers Western files, and files edited on two systems.
AS_WESTERN = "pumpwarden.western"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

_TO_TRACE = "to read a pump's curve off it, use pumpwarden trace; other data must be exported as CSV"
_OTHER_KINDS = {  # by how the file starts
    rb"%PDF-\d": f"a PDF; {_TO_TRACE}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM....\0\0\0\0|RIFF....WEBP|....ftyphei": f"a picture; {_TO_TRACE}",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": (
        "a workbook, a document or a zip archive; a plant file names a pump list under include and a curve under "
        "curve, and history is given after the plant file"
    ),
    rb"SQLite format 3\0": "an SQLite database; export its table as CSV",
    rb"\x1f\x8b|BZh\d1AY|7z\xbc\xaf|\xfd7zXZ|Rar!\x1a": "a compressed one; unpack it first",
}


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    if error.encoding != "utf-8":
        return "\ufffd", error.end
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(AS_WESTERN, _as_western)


def read_start(path: Path, size: int) -> bytes:
    """At most `size` bytes from the start of a file."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path}: this is {'a folder' if path.is_dir() else 'a pipe or a device'}; name a file")
        with path.open("rb") as file:
            return file.read(size)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check its name and folder") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def read_small(path: Path) -> bytes:
    """All of a file that is meant to be small."""
    data = read_start(path, MAX_SMALL_FILE + 1)
    if len(data) > MAX_SMALL_FILE:
        raise InputError(f"{path}: larger than the limit of {MAX_SMALL_FILE // 10**6} MB; is it the right file?")
    return data


def encoding_of(start: bytes, path: Path) -> str:
    """The encoding of a file that starts so. Decode with `errors=AS_WESTERN`."""
    for pattern, what in _OTHER_KINDS.items():
        if re.match(pattern, start[:4096], re.DOTALL):
            raise InputError(f"{path}: this is not a text file, but {what}")
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:4096].rstrip(b"\0")
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(len(sample) / 8, 8 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", sample)) > 2 + len(sample) / 50:
        raise InputError(f"{path}: this is not a text file; if it is compressed, unpack it first")
    return _other_script(start[:200_000]) or "utf-8"


def _other_script(sample: bytes) -> str | None:
    """The code page of text whose words are not in Latin letters, where an accent would stand nearly alone."""
    text = sample.decode("utf-8", "surrogateescape")
    strays = re.findall("[\udc80-\udcff]+", text)
    if sum(len(run) for run in strays if len(run) > 3) * 3 <= sum(map(len, strays)):
        return None
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    best = from_bytes(lines, cp_isolation=list(CODE_PAGES)).best()
    return best.encoding if best else None


def decoded(data: bytes, path: Path) -> str:
    """The text of a whole file, with line ends as "\\n"."""
    text = data.decode(encoding_of(data, path), AS_WESTERN)
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\0\x1a")


def read_text(path: Path) -> str:
    """The text of a small file, with line ends as "\\n"."""
    return decoded(read_small(path), path)
