"""Tells a file's format from its first bytes and its name."""

import re
import zipfile

from nightgram.corpus.readers.file import File
from nightgram.corpus.readers.options import Format, Unreadable
from nightgram.text.encoding import decode

MAGIC: dict[bytes, Format] = {
    rb"\s*%PDF-": "pdf",
    rb"PAR1": "parquet",
    rb"\s*WARC/\d|filedesc://": "warc",
    rb"(?s).{257}ustar[\0 ]": "tar",
}
SUFFIXES: dict[Format, str] = {
    "jsonl": "jsonl ndjson json jl jsonlines ldjson",
    "csv": "csv tsv tab psv",
    "parquet": "parquet pq",
    "warc": "warc wet arc",
    "html": "html htm xhtml shtml",
    "text": "txt text",
    "markdown": "md markdown mdown mkd",
    "pdf": "pdf",
    "pptx": "pptx",
    "docx": "docx",
    "captions": "srt vtt sbv",
    "zip": "zip",
    "tar": "tar tgz",
}
FORMAT_OF = {f".{suffix}": format for format, suffixes in SUFFIXES.items() for suffix in suffixes.split()}
SAVE_AS = {"CSV": ".xls .xlsx .ods .numbers", "DOCX": ".doc .odt .rtf .pages", "PPTX": ".ppt .odp .key"}
KNOWN = "JSON Lines, CSV, Parquet, WARC, WET, HTML, text, Markdown, PDF, PPTX, DOCX, SRT, WebVTT and SBV"
HTML = re.compile(r"(?is)\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*+<(!doctype html|html|head|body)\b")
JSON = re.compile(r'\s*(\[\s*)?\{\s*"')


def detect(file: File, named: bool) -> Format:
    """Returns the file's format.

    An unknown suffix is read as text only if the user `named` the file itself, and not its folder.
    """
    suffix = file.plain_name.suffix.lower()
    if not file.start:
        raise Unreadable("it is empty.")
    for magic, format in MAGIC.items():
        if re.match(magic, file.start):
            return format
    for other, suffixes in SAVE_AS.items():
        if suffix in suffixes.split() and not file.options.format:
            raise Unreadable(f"{suffix} files cannot be read. Save it as {other}.")
    if file.start.startswith(b"PK\x03\x04"):
        return _zipped(file, FORMAT_OF.get(suffix))
    if file.start.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unreadable(
            "it has a password, or an old Office format. Save it as DOCX, PPTX or CSV without one."
        )
    if file.options.format:
        return file.options.format
    if suffix in FORMAT_OF and FORMAT_OF[suffix] != "text":
        return FORMAT_OF[suffix]
    opening = decode(file.start)
    if JSON.match(opening):
        return "jsonl"
    if HTML.match(opening):
        return "html"
    is_binary = len(re.findall(r"[\x00-\x08\x0e-\x19]", opening)) > 1 + len(opening) // 100
    if is_binary:
        raise Unreadable(f"it is not text. The formats are {KNOWN}.")
    if suffix in FORMAT_OF or not suffix or (named and not opening.lstrip().startswith("<?xml")):
        return "text"
    raise Unreadable(f"its format is unknown. The formats are {KNOWN}; --format names one.")


def _zipped(file: File, by_name: Format | None) -> Format:
    if by_name in ("docx", "pptx") and not zipfile.is_zipfile(file.path):
        return by_name
    try:
        with file.open() as stream, zipfile.ZipFile(stream) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise Unreadable("it is a ZIP file that is cut off or damaged. Copy it again.") from None
    if "xl/workbook.xml" in names:
        raise Unreadable("it is a spreadsheet. Save it as CSV.")
    if any(re.fullmatch(r"word/document\d*\.xml", name) for name in names):
        return "docx"
    return "pptx" if "ppt/presentation.xml" in names else "zip"
