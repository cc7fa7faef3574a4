"""The legacy code page of a text that is not Unicode."""

import re
import unicodedata

# A short text gives statistics little to go on, but these words identify their code page.
_TELLTALES = {
    "gb18030": ("时间", "电流", "电压", "容量", "功率", "电池", "电芯", "内阻", "均衡", "荷电"),
    "cp950": ("時間", "電流", "電壓", "容量", "電池"),
    "cp932": ("時間", "電流", "電圧", "容量", "電池"),
    "cp949": ("시간", "전류", "전압", "용량", "배터리", "전지", "테스트", "시험", "밸런"),
    "cp1251": ("ремя", "апряжение", "мкость", "ощность"),
}
# The byte pairs of each double-byte code page's punctuation and everyday characters.
_EVERYDAY = {
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc6][\x40-\x7e\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "cp949": rb"[\xa1\xb0-\xc8][\xa1-\xfe]",
}
# Chinese read as Korean gives syllables too, but seldom these, which make up most of any Korean text.
_COMMON_HANGUL = set(
    "이다는의에을를가하고지한로기서사은도리자대인시어나수정적아일있들그해부상전구제보라주소으장과스니성동게만것여국화내"
    "우연원위요신면공조문경비계무세오마모거중학용미생개관유방치회행선실물산분발저진식재안데영러교간터트드작및결단체명당"
    "말야각음현력반호통업운출설차법본양입불속합심프표점르크파온후종충류압셀팩듈험측델형균능항레포번배차량태열초준료석검"
)
_SIGNS = "°µ²³±×·§©®€£–—…‘’“”„«»¿¡ºª½¼¾™•\xa0"


def code_pages(data: bytes) -> list[str]:
    """The code pages in which the text reads best, the likeliest first."""
    sample = b"\n".join(line for line in data[:200_000].splitlines() if not line.isascii())[:20_000]
    for codec, words in _TELLTALES.items():
        text = sample.decode(codec, errors="replace")
        if any(word in text for word in words):
            return [codec]
    if b"\xa6\xcc" in sample or b"\xa1\xe6" in sample or b"\xa6\xb8" in sample:  # μ, ℃ and Ω
        return ["gb18030"]
    scores = {codec: _plausibility(sample, codec) for codec in ("cp1252", "cp1250", "cp1251", *_EVERYDAY)}
    best = [codec for codec, score in scores.items() if score == max(scores.values())]
    if best == ["gb18030", "cp950"] and len(re.findall(rb"[\x80-\xff]", sample)) > 2:
        return best[:1]  # Big5 seldom keeps to GBK's everyday byte pairs
    return best[:1] if best[0] in ("cp1252", "cp1250") else best


def _plausibility(sample: bytes, codec: str) -> float:
    """The share of the characters beyond ASCII that stand in what could be a word of that code page's languages."""
    text = sample.decode(codec, errors="replace")
    total = sum(not c.isascii() for c in text)
    if codec in _EVERYDAY:
        # One ideograph within a Latin word is an accent that has swallowed the next letter.
        kept = re.sub(r"(?<=[A-Za-z])[^\x00-\x7f](?![^\x00-\x7f])|(?<![^\x00-\x7f])[^\x00-\x7f](?=[a-z])", "", text)
        good: float = sum(re.fullmatch(_EVERYDAY[codec], c.encode(codec, errors="replace")) is not None for c in kept)
        good -= sum("가" <= c <= "힣" and c not in _COMMON_HANGUL for c in kept) / 2
    else:
        words = re.findall(r"[^\x00-\x40\[-`{-\x7f]+", text)
        good = sum(sum(not c.isascii() for c in word) for word in words if _is_word(word, codec))
    return good / max(total, 1)


def _is_word(word: str, codec: str) -> bool:
    letters = re.sub("[’–—\xa0]", "", word.strip(_SIGNS))
    if not letters:
        return len(word) <= 2
    if not letters.isalpha() or not (letters[1:].islower() or letters.replace("ß", "").isupper() or len(letters) == 1):
        return letters.isascii()
    if codec == "cp1251":
        is_cyrillic = all("CYRILLIC" in unicodedata.name(c) for c in letters)
        return is_cyrillic and (len(letters) < 4 or re.search("[аеёиіоуыэюя]", letters.lower()) is not None)
    return len(letters) == 1 or (any(map(str.isascii, letters)) and not re.search(r"[^\x00-\x7f]{4}", letters))
