"""Bytes in any usual encoding, as UTF-8 with one kind of line end."""

import codecs
import re
from collections.abc import Sequence

from ...base.errors import ReadError

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *("cp1252", "cp874", "cp1250", "cp1251", "cp1253", "cp1254"),
    *("gb18030", "cp932", "cp949", "cp950", "mac_roman", "cp850"),
)
# Words that headers of energy data use, by the code page in which they are found.
_COMMON_WORDS = {
    "cp932": "日時|日付|時刻|時間|年月日|需要|電力|発電|実績|使用量|気温|日射",
    "gb18030": "时间|日期|功率|发电|电量|负荷|温度|辐照",
    "cp949": "날짜|일시|일자|시간|전력|발전|수요|기온|일사",
    "cp950": "時間|日期|功率|發電|用電|負載|溫度",
    "cp1251": "Дата|Время|[Мм]ощность|[Пп]отреблен|Час",
}
_SAMPLE_BYTES = 2**18


def as_utf8(
    name: str, content: bytes, encoding: str | None, expected: Sequence[str]
) -> tuple[bytes, str]:
    """The text with LF line ends, and the encoding it had.

    `expected` are names that the text should hold, which tell one code page from another.
    """
    marked = next((codec for bom, codec in _BOMS if content.startswith(bom)), None)
    encoding = marked or encoding or _detect(content, expected)
    if encoding != "utf-8" or not content.isascii():
        content = content.decode(encoding, "replace").replace("\ufeff", "").encode(errors="replace")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n")
        # CR CR LF, from a Windows program that translated line ends twice, is one line end.
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in content:  # loggers pad with NUL after a power cut
        content = content.replace(b"\0", b"")
    head = content[:4096]
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50 or head[:4] == b"%PDF":
        raise ReadError(f"{name} is not a table. Export it as CSV, Excel or Parquet.")
    return content.removesuffix(b"\x1a"), encoding


def _detect(content: bytes, expected: Sequence[str]) -> str:
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if content.isascii():
        return "utf-8"
    first = re.search(rb"[\x80-\xff]", content)
    sample = content[max(first.start() - 1000, 0) if first else 0 :][:_SAMPLE_BYTES]
    text = sample.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    if 4 * broken <= len(re.findall(r"[^\x00-\x7f\ufffd]", text)):
        return "utf-8"
    # Thai is written wholly in high bytes; a Western accent or degree sign touches a Latin letter.
    high = re.findall(rb"[\xa1-\xff]", sample)
    apart = b"".join(re.findall(rb"[\xa1-\xfb]{3,}|(?<![a-zA-Z])[\xa1-\xfb](?![a-zA-Z])", sample))
    usual = "cp874" if 2 * len(apart) > len(high) and len(set(apart)) > 1 else "cp1252"
    names = [name.casefold() for name in expected if not name.isascii()]
    for code_page in (usual, *_CODE_PAGES) if names else ():
        decoded = sample.decode(code_page, "ignore").casefold()
        if any(name in decoded for name in names):
            return code_page
    for code_page, words in _COMMON_WORDS.items():
        lines = (line.decode(code_page, "replace") for line in sample[:4000].splitlines())
        if any(re.search(words, line) and "\ufffd" not in line for line in lines):
            return code_page
    return usual
