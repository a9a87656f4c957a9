"""Guesses the code page of text that is not UTF-8.

Most East Asian text is valid in several code pages, but decodes to common characters only in its
own. A table may hold just a few names, which is too little for a general detector.
"""

import re
from statistics import fmean

_SAMPLE_LENGTH = 100_000
_NOT_WESTERN = re.compile(rb"[\x00\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")
"""Bytes that Windows-1252 lacks, a word in another script, or UTF-8 with a stray byte elsewhere."""
_ACCENTS_IN_A_WORD = re.compile(
    rb"(?<=[A-Za-z])[\xc0-\xff][\x80-\xff]?(?![\x80-\xff])"
    rb"|(?<![\x80-\xff])[\xc0-\xff][\x80-\xff]?(?=[A-Za-z])"
)
_EAST_ASIAN_WORD = re.compile(r"(?<![A-Za-z])[\u3040-\ud7a3]{2}(?![A-Za-z])")
_COMMON_HANGUL = (
    "가각간갈감갑강개객거건걸검게겨격견결경계고곡곤골곱공과곽관광괴교구국군굴궁권귀규균그극근글금급기길김"
    "까꽃나낙난날남납내냉너네녀년념녕노녹논농뉴느능니다단달닭담답당대더덕데도독돈돌동돼되두드든들"
    "등디떡라락란람랑래랜량러런레렌려력련령례로록론롯뢰료룡루류륜르른름릉리린릴림립마막만말맛망매맥머메"
    "면명모목몰몽무묵문물미민밀바박반받발밥방배백버번벌범법베벽변별병보복본볼봉부북분불브블비빈빌빙빵사산"
    "살삼상새색샘생샵서석선설섭성세센소속손솔송쇄쇼수숙순술숭슈스습승시식신실심십쌀쌍씨아악안알암압앙앞애"
    "액앤야약양어언엄업에엔엘여역연열염엽영옆예오옥온올옹와완왕외요용우욱운울움웅워원월웨위유육윤율융으"
    "은을음읍응의이익인일임입자작잔잠장재저적전절점접정제조족존종좌주죽준중즈증지직진집차착찬참창채처천"
    "철첨청체초촌총최추축춘출충취층치친칠침카커컴케코콜크클키킨타탁탄탕태택터테텔토통퇴투트특티팀파판팔패"
    "팩퍼페편평포폭표푸품풍프플피필하학한할함합항해행향허헌현혈협형혜호홈홍화확환활황회횟효후훈휴흥희힐"
)
"""Syllables that are usual in names and addresses. All of cp949's are common hanzi in GB18030."""
_COMMON_CHARACTERS = {
    "GB18030": rb"[\xa1-\xa3\xa8\xb0-\xd7][\xa1-\xfe]|....",
    "EUC-JP": rb"[\xa1\xa3-\xa5\xb0-\xcf].",
    "cp932": rb"[\x81-\x83\x88-\x98].",  # Shift-JIS, as Windows writes it
    "cp950": rb"[\xa1\xa2\xa4-\xc6].",  # Big5, as Windows writes it
}
"""Punctuation, letters and each standard's first level of ideographs. The first wins a tie."""
_MIN_SHARE, _MIN_CHINESE_SHARE = 0.75, 0.6


def guess_encoding(data: bytes) -> str | None:
    """Return an East Asian code page or Windows-1252, or None if the text looks like neither."""
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())
    if not _ACCENTS_IN_A_WORD.sub(b"", sample[:_SAMPLE_LENGTH]).isascii():
        if _common_share(sample, "cp949") >= _MIN_SHARE:
            return "cp949"
        shares = {name: _common_share(sample, name) for name in _COMMON_CHARACTERS}
        best = max(shares, key=shares.__getitem__)
        if shares[best] >= (_MIN_CHINESE_SHARE if best == "GB18030" else _MIN_SHARE):
            return best
    return None if _NOT_WESTERN.search(data) else "Windows-1252"


def _common_share(data: bytes, encoding: str) -> float:
    """Return the share of the characters beyond ASCII that are common, read in this code page."""
    try:
        text = data.decode(encoding)[:_SAMPLE_LENGTH]
    except UnicodeDecodeError:
        return 0.0
    if encoding != "GB18030" and not _EAST_ASIAN_WORD.search(text):
        return 0.0  # A curly apostrophe and the letter after it make one kanji in cp932.
    characters = [character for character in text if not character.isascii()]
    if encoding == "cp949":
        return fmean(character in _COMMON_HANGUL for character in characters)
    common = re.compile(_COMMON_CHARACTERS[encoding], re.DOTALL)
    return fmean(bool(common.fullmatch(each.encode(encoding))) for each in set(characters))
