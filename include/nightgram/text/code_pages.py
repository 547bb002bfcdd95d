"""Guesses the legacy code page of text that is not Unicode and declares nothing."""

import re
from collections import Counter

SAMPLE_WORDS = 4000
GOOD_FIT = 0.9
WESTERN = ("cp1252", "mac_roman", "cp850")
CENTRAL = ("cp1250", "iso8859_2", "cp852")
CYRILLIC = ("cp1251", "koi8_r", "cp866")
# A language's code pages and its letters beyond ASCII. On a tie, the earlier entry wins.
LATIN = {
    "en": (WESTERN, "éèçïñöüáóí"),
    "de": (WESTERN, "äöüßé"),
    "fr": (WESTERN, "àâçéèêëîïôùûüœ"),
    "es": (WESTERN, "áéíóúñü¿¡ºª"),
    "pt": (WESTERN, "áàâãçéêíóôõúºª"),
    "it": (WESTERN, "àèéìòù"),
    "sv": (WESTERN, "åäöé"),
    "da": (WESTERN, "æøåé"),
    "is": (WESTERN, "áðéíóúýþæö"),
    "cs": (CENTRAL, "áčďéěíňóřšťúůýž"),
    "pl": (CENTRAL, "ąćęłńóśźż"),
    "sk": (CENTRAL, "áäčďéíĺľňóôŕšťúýž"),
    "hu": (CENTRAL, "áéíóöőúüű"),
    "hr": (CENTRAL, "čćđšž"),
    "ro": (CENTRAL, "ăâîşţ"),
    "tr": (("cp1254",), "çğıİöşüâ"),
    "lt": (("cp1257",), "ąčęėįšųūž"),
}
OTHER_SCRIPTS = {
    "zh": ("gb18030", "cp950"),
    "ja": ("cp932", "euc_jp"),
    "ko": ("cp949",),
    "ru": CYRILLIC,
    "uk": CYRILLIC,
    "bg": CYRILLIC,
    "el": ("cp1253",),
    "he": ("cp1255",),
    "ar": ("cp1256",),
    "th": ("cp874",),
}
PUNCTUATION = "‘’‚“”„–—…•·«»£€¥¢§©®™°±×½¼¾²³´µ\xa0\xad"
# Misreading a code page puts a sign inside a word, or a capital after a small letter.
MISPLACED = re.compile(r"[^\W\d_][‚„•«»£€¥¢§©®™°±×½¼¾²³“”][^\W\d_]|[a-z][À-ÖØ-ÞŠŽŒ]")
HIGH_RUN = re.compile(rb"[\x80-\xff]+")


def guess(data: bytes, language: str | None) -> str:
    """The name of the codec that reads `data` best."""
    sample = _sample(data)
    runs = HIGH_RUN.findall(sample)
    # Latin alphabets have an accent here and there; other scripts fill whole words with high bytes.
    dense = sum(len(run) for run in runs if len(run) > 3) > 0.3 * sum(map(len, runs))
    if language in OTHER_SCRIPTS and (dense or language in ("zh", "ja", "ko")):
        pages = [page for page in OTHER_SCRIPTS[language] if _reads(data, page)]
        if pages and language == "zh":
            page = max(pages, key=lambda page: _common_hanzi(sample, page))
            if _common_hanzi(sample, page) > 0.7:
                return page
        elif pages and (detected := _detect(data, pages)):
            return detected
    fit, page = _best_latin(sample, language)
    if fit >= GOOD_FIT and not dense:
        return page
    return (_detect(data, None) or page) if dense or fit < 0.6 else page


def could_be_western(data: bytes) -> bool:
    sample = _sample(data)
    return _best_latin(sample, None, {"cp1252"})[0] >= _best_latin(sample, None)[0] - 0.1 > 0.6


def _sample(data: bytes) -> bytes:
    """The first words that are not ASCII."""
    first = HIGH_RUN.search(data)
    start = max(0, first.start() - 20) if first else 0
    words = [word for word in data[start : start + 2_000_000].split() if not word.isascii()]
    return b" ".join(words[:SAMPLE_WORDS])[:200_000]


def _reads(data: bytes, page: str) -> bool:
    return data.decode(page, "replace").count("\ufffd") <= 1 + len(data) // 2000


def _common_hanzi(sample: bytes, page: str) -> float:
    """The share of characters in the code page's rows of punctuation and everyday hanzi."""
    codec, last_row = ("gb2312", 0xD7) if page == "gb18030" else (page, 0xC6)
    wide = [character for character in sample.decode(page, "replace") if not character.isascii()]
    codes = (character.encode(codec, "replace") for character in wide)
    return sum(0xA1 <= code[0] <= last_row and code[0] not in b"\xa6\xa7\xa8\xa9" for code in codes) / (
        len(wide) or 1
    )


def _best_latin(sample: bytes, language: str | None, only: set[str] | None = None) -> tuple[float, str]:
    readings = {}
    for page in {page for pages, _ in LATIN.values() for page in pages}:
        text = sample.decode(page, "replace")
        counts = Counter(character for character in text if not character.isascii())
        readings[page] = counts, len(MISPLACED.findall(text))
    best = (-1.0, "cp1252")
    for name, (pages, letters) in LATIN.items():
        known = set(letters + letters.upper() + PUNCTUATION)
        for rank, page in enumerate(pages):
            counts, misplaced = readings[page]
            # A letter from outside the alphabet may be in a foreign name, so it counts half. A stray sign
            # counts nothing.
            expected = sum(n if c in known else n / 2 if c.isalpha() else 0 for c, n in counts.items())
            fit = (expected - misplaced) / (counts.total() or 1) - 0.03 * rank + 0.02 * (name == language)
            if fit > best[0] and (only is None or page in only):
                best = fit, page
    return best


def _detect(data: bytes, pages: list[str] | None) -> str | None:
    from charset_normalizer import from_bytes

    pages = pages or sorted(
        {page for pages in OTHER_SCRIPTS.values() for page in pages} | {*WESTERN, *CENTRAL}
    )
    match = from_bytes(data[:1_000_000], cp_isolation=pages, preemptive_behaviour=False).best()
    return match.encoding if match else None
