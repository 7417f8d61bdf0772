"""From the bytes of a text file to its characters, in the encoding that is given, evident or likeliest."""

from __future__ import annotations

import codecs
import re

HEAD_BYTES = 4096
"""Enough of a file to tell text from binary, and UTF-16 from the rest."""

SAMPLED_BYTES = 2**20
SAMPLED_WORDS = 2000
"""An encoding is guessed from this many words that are not ASCII, within this much of the file."""

UTF16_ZERO_SHARE = 1 / 4
"""In UTF-16 half the bytes of digits and Latin letters are 0. Text in other encodings has none."""

LEAST_KOREAN_CHARACTERS = 4
"""Korean shares the lead bytes up to 0xC8 with Chinese, so this many characters with none above are taken as Korean."""

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # first, since it starts with the mark of UTF-16
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_WESTERN = "cp1252"
_LEGACY_ENCODINGS = [_WESTERN, "cp1250", "cp1251", "cp932", "gb18030", "big5", "cp949"]
"""Western and Central European, Cyrillic, Japanese, simplified and traditional Chinese, and Korean."""

_WORD_BEYOND_ASCII = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*")  # Größe
_UNLIKE_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]")
"""Three accented letters in a row, or a byte that cp1252 lacks."""

# GB 2312 writes a Chinese character in two bytes. The commonest have a first byte from 0xB0 to 0xD7.
_ASCII_OR_COMMON_CHINESE = re.compile(rb"(?:[ -~]|[\xa1\xa3\xb0-\xd7][\xa1-\xfe])+")
_TWO_CHINESE_CHARACTERS = re.compile(rb"[\xb0-\xfe]{4}")
_LEAD_BYTE = re.compile(rb"([\xb0-\xd7])[\xa1-\xfe]")

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08]")


def _is_common_chinese(words: bytes) -> bool:
    """charset_normalizer often takes a few Chinese words for Korean, so they are recognised here."""
    if not (_ASCII_OR_COMMON_CHINESE.fullmatch(words) and _TWO_CHINESE_CHARACTERS.search(words)):
        return False
    leads = _LEAD_BYTE.findall(words)
    return max(leads) > b"\xc8" or len(leads) < LEAST_KOREAN_CHARACTERS


def _legacy_encoding(raw: bytes) -> str:
    """Western European, unless the words that are not ASCII make better sense in another code page."""
    from charset_normalizer import from_bytes

    words = b" ".join(_WORD_BEYOND_ASCII.findall(raw[:SAMPLED_BYTES])[:SAMPLED_WORDS])
    if _is_common_chinese(words):
        return "gb18030"
    if not _UNLIKE_WESTERN.search(words):
        return _WESTERN
    best = from_bytes(words, cp_isolation=_LEGACY_ENCODINGS).best()
    return best.encoding if best else _WESTERN


def _evident_encoding(raw: bytes) -> str | None:
    """From a byte-order mark, or from the zeros of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:HEAD_BYTES]
    if head.count(0) <= UTF16_ZERO_SHARE * len(head):
        return None
    zeros_come_second = head[1::2].count(0) > head[::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"


def _guessed_text(raw: bytes, notes: list[str]) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        encoding = _legacy_encoding(raw)
        notes.append(f"The file is not UTF-8 and was read as {encoding}; if names look wrong, set --encoding.")
        return raw.decode(encoding, errors="replace")


def decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text, without byte-order marks, and without the padding that old programs put at the end."""
    encoding = encoding or _evident_encoding(raw)
    try:
        text = raw.decode(encoding) if encoding else _guessed_text(raw, notes)
    except (UnicodeError, LookupError):
        raise ValueError(
            f"the file cannot be read as {encoding}; name its encoding with --encoding, or save it as UTF-8"
        ) from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if _CONTROL_CHARACTER.search(text[:HEAD_BYTES]):
        raise ValueError("the file is not text, xlsx or Parquet; save it as one of those")
    return text
