"""From bytes to text: Unicode by its marks, and a Windows code page by the words that it gives."""

import codecs
import re
import unicodedata
from itertools import islice, pairwise

from fibreplan.errors import InputError
from fibreplan.storage.files import File

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "windows-1252"
# For each code page, the letters beyond ASCII of the languages that it is used for.
_ALPHABETS = {
    _WESTERN: (
        *("àâäæçéèêëîïôöœùûüÿß", "áéíóúàèëïöüâêôû", "áéíóúüñàèòïç", "áàâãçéêíóôõúü", "àèéìòùóü"),
        *("åäöæøéüá", "áðéíóúýþæöø", "äöõüšž"),
    ),
    "windows-1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "windows-1251": ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяєіїґўђјљњћџѓќѕ",),
    "windows-1253": ("αβγδεζηθικλμνξοπρστυφχψωςάέήίόύώϊϋΐΰ",),
    "windows-1254": ("çğıöşüâîû\u0307",),
    "windows-1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
}
# For each encoding, the ranges of its punctuation and its everyday characters.
_EAST_ASIAN = {
    "gbk": ((b"\xa1\xa1", b"\xa3\xfe"), (b"\xb0\xa1", b"\xd7\xfe")),
    "big5": ((b"\xa1\x40", b"\xc6\x7e"),),
    "shift_jis": ((b"\x81\x40", b"\x83\x96"), (b"\x88\x9f", b"\x98\x72")),
    "euc-jp": ((b"\xa1\xa1", b"\xa5\xf6"), (b"\xb0\xa1", b"\xcf\xd3")),
    "euc-kr": ((b"\xa1\xa1", b"\xa3\xfe"), (b"\xb0\xa1", b"\xc8\xfe")),
}
_WORD = re.compile(rb"(?<![A-Za-z\x80-\xff])[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*+")
_WITHIN_WORDS = "\u00a0\u00ad‘’‚“”„«»–—…·´°ºª²€©®™×№"


def decode(file: File, encoding: str | None, fix: str) -> tuple[str, str | None]:
    """The file's text, and a warning if its encoding had to be inferred. `fix` says how to state the encoding."""
    data, warning = file.data, None
    chosen = next((name for mark, name in _MARKS if data.startswith(mark)), None) or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(chosen or "utf-8")
        if encoding:
            text.encode()  # a few codecs let through halves of characters
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if chosen or _mostly_utf8(data):
            raise InputError(
                f"{file.name}, line {line}: is not valid {chosen or 'utf-8'}. "
                f"The file is cut off, mixes encodings or has another one: {fix}."
            ) from None
        page, example = _code_page(file, line, fix)
        text = data.decode(page)
        warning = f'is not UTF-8 and was read as {page}, which gives "{example}". If that is wrong, {fix}.'
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{file.name}: is not text, or is damaged: it holds zero bytes. Save it again.")
    return text, warning


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _mostly_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= broken


def _code_page(file: File, line: int, fix: str) -> tuple[str, str]:
    """The code page under which the file's words belong to one language, and one of those words.

    Three tests narrow the pages down: every byte is a character, nearly every word looks like one, and the letters
    are all in one language's alphabet. If the pages that are left read the file differently, the user must choose.
    """
    if b"\0" in file.data:
        raise InputError(f"{file.name}: is not text, or is damaged: it holds zero bytes. Save it again.")
    _refuse_east_asian(file, line, fix)
    words = list(dict.fromkeys(match[0][:60] for match in islice(_WORD.finditer(file.data), 20_000)))
    used = bytes(byte for byte in range(128, 256) if byte in file.data)
    pages = [page for page in _ALPHABETS if "\ufffd" not in used.decode(page, "replace")]
    non_words = {page: sum(not _is_word(word.decode(page)) for word in words) for page in pages}
    likely = [page for page in pages if non_words[page] <= len(words) // 50]
    fitting = [page for page in likely if _fits_a_language(used.decode(page), page)]
    # Most Western text also spells something under another page. Only Icelandic is too rare to be preferred.
    icelandic = not set(used.decode(_WESTERN, "ignore").lower()).isdisjoint("ðþý")
    if (_WESTERN in fitting and not icelandic) or (not fitting and _WESTERN in likely):
        fitting = [_WESTERN]
    if len({used.decode(page) for page in fitting}) == 1:
        example = max(words[:50], key=lambda word: sum(byte > 127 for byte in word))
        return fitting[0], example.decode(fitting[0])
    choices = fitting or pages[:3]
    word = max(words, key=lambda word: len({word.decode(page) for page in choices}))
    readings = " or ".join(f'"{word.decode(page)}" ({page})' for page in choices) or "anything"
    raise InputError(f"{file.name}, line {line}: is not UTF-8, and its text could be {readings}. To settle it, {fix}.")


def _refuse_east_asian(file: File, line: int, fix: str) -> None:
    """Two bytes to a character can also spell words under a code page, above all in Cyrillic."""
    readings = []
    for encoding, common in _EAST_ASIAN.items():
        try:
            text = file.data.decode(encoding)
        except UnicodeError:
            continue
        runs = [match[0] for match in islice(re.finditer(r"[^\x00-\x7f]+", text), 5_000)]
        signs = [sign.encode(encoding) for run in runs for sign in run]
        usual = sum(any(low <= sign <= high and len(sign) == 2 for low, high in common) for sign in signs)
        # An accent and the letter after it can make one character, in the middle of a Latin word.
        in_words = sum(len(run) for run in runs if len(run) > 1)
        if usual > 0.7 * len(signs) and in_words > len(signs) / 2:
            readings.append(f'"{max(runs[:50], key=len)[:20]}" ({encoding})')
    if readings:
        raise InputError(
            f"{file.name}, line {line}: is not UTF-8, and its text could be {' or '.join(readings)}. "
            f"To settle it, {fix}."
        )


def _is_word(word: str) -> bool:
    """Whether this could be a word: one script, no symbol or stray capital in it, and not accents alone."""
    letters = [letter for letter in word if letter.isalpha() and letter not in _WITHIN_WORDS]
    if letters and any(not sign.isalpha() and sign not in _WITHIN_WORDS for sign in word):
        return False
    if any(a.islower() and b.isupper() and not a.isascii() for a, b in pairwise(word)):
        return False
    scripts = {unicodedata.name(letter).split()[0] for letter in letters}
    accents_alone = scripts == {"LATIN"} and len(letters) > 3 and not any(letter.isascii() for letter in letters)
    return len(scripts) <= 1 and not accents_alone


def _fits_a_language(signs: str, page: str) -> bool:
    letters = {sign for sign in signs.lower() if sign.isalpha() and not sign.isascii() and sign not in _WITHIN_WORDS}
    return any(letters <= set(alphabet) for alphabet in _ALPHABETS[page])
