"""Evens out how characters are written, and removes markup, before any rule looks at the text."""

import re
import unicodedata

from nightgram.text.encoding import beyond_ascii

KEPT = "²³½¼¾⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞…！？，；：（）ºª"
SAME_AS = {
    **dict.fromkeys("ʼ´′‛", "’"),
    **dict.fromkeys("‐‑", "-"),
    **dict.fromkeys("‒―", "–"),
    **dict.fromkeys("™®©℠\u200c\u200d", ""),
    **dict.fromkeys("⁰¹⁴⁵⁶⁷⁸⁹", ""),  # footnote marks
    "⁄": "/",
    "〜": "~",
    "˚": "°",
    "İ": "I",  # its lower case is two characters
}


class _Folding(dict[int, str]):
    def __missing__(self, code: int) -> str:
        character = chr(code)
        if character in SAME_AS:
            folded = SAME_AS[character]
        elif character in KEPT:
            folded = character
        elif character.isdecimal():
            folded = str(int(character))
        elif unicodedata.category(character) == "Cf" or "VARIATION SELECTOR" in unicodedata.name(
            character, ""
        ):
            folded = ""
        else:
            folded = unicodedata.normalize("NFKC", character).replace("⁄", "/")
        self[code] = folded
        return folded


FOLDING = _Folding()
BLOCK_TAGS = "p|div|br|li|tr|td|th|h[1-6]|blockquote|ul|ol|table|figcaption|section|article"
# Each pattern has a trigger: a string that any match must contain, and that is much quicker to search for.
MARKUP = [
    (trigger, re.compile(pattern, re.IGNORECASE), replacement)
    for trigger, pattern, replacement in (
        ("<", r"<(script|style)\b(?:[^<]++|<(?!/?(?:script|style)))*+</\1\s*>", " "),
        ("<!", r"<!--(?:[^<-]++|-(?!->)|<(?!!--))*+-->|<!\[CDATA\[|<!doctype[^<>]*+>", " "),
        ("<", rf"</?(?:{BLOCK_TAGS})(?:\s[^<>]*+)?/?>", "\n"),
        ("<", r"</?(?:b|i|u|em|strong|sub|sup|mark)>", ""),
        ("<", r"<[/?]?[a-z][\w:-]*+(?:\s++[\w:-]++\s*+=[^<>]*+|\s*+)[/?]?>", " "),
        ("<", r"<[a-z]++(?:\s++[\w:-]++=[\"'“”][^\"'“”<>\n]*+[\"'“”])++", " "),  # a tag that is never closed
        ("){", r"(?<!\S)[^\s{]*+(?<=\))\{[^\n]{0,2000}\}\S*+", " "),  # a script without its tags
        ("://", r"(?<=\w)(?=https?://)", " "),
        ("](", r"!\[[^\[\]\n]*+\]\([^()\s]*+(?: \"[^\"\n]*+\")?\)", " "),
        ("](", r"\]\([^()\s]*[/.#][^()\s]*+(?: \"[^\"\n]*+\")?\)", "]"),
        (
            "[",
            r"\[/?(?:b|i|u|url|img|quote|caption|embed|video|gallery)(?:=[^\[\]]*+| \w++=[^\[\]]*+)?\]",
            " ",
        ),
        ("[", r"\[(?:\d{1,3}|edit|citation needed)\]", ""),
        ("{", r"\{\{[^{}]*+\}\}|\{%[^{}]*+%\}|\{\s*+[\w\"-]++\s*+:[^{}]*+\}", " "),
        ("\\", r"\\[nrt](?![a-z])|\\u[0-9a-f]{4}|\\x[0-9a-f]{2}", " "),
        ("&", r"&(?:#\w{1,8}|(?-i:[a-z]{3,8}));", " "),
    )
]


def strip_markup(text: str) -> str:
    for trigger, pattern, replacement in MARKUP:
        if trigger[0] in text and trigger in text:
            text = pattern.sub(replacement, text)
    return text


def fold(text: str) -> str:
    """Replaces any script's digits by ASCII ones, and full-width, bold and other variants by plain letters."""
    changing = [character for character in set(beyond_ascii(text)) if FOLDING[ord(character)] != character]
    if len(changing) > 20:
        return text.translate(FOLDING)
    for character in changing:
        text = text.replace(character, FOLDING[ord(character)])
    return text
