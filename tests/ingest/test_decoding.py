import gzip
import random
import tracemalloc

import pytest

from coldroute import InputError
from coldroute.ingest.fleet.reader import read_fleet
from coldroute.ingest.orders.reader import read_orders
from coldroute.ingest.tables.reader import TableOptions
from tests.support import fleet_with

NAMES = {
    "cp949": [
        "김밥천국",
        "홍길동",
        "CU 역삼점",
        "(주)한국유통",
        "똠방각하 식당",
        "서울특별시 강남구",
    ],
    "Shift-JIS": ["すし屋さん", "山田商店", "セブンイレブン", "株式会社高島屋"],
    "EUC-JP": ["すし屋さん", "セブンイレブン"],
    "Big5": ["鼎泰豐", "全家便利商店", "台北市信義區", "王小明"],
    "GB18030": ["北京", "大门店", "海底捞", "肯德基", "家乐福", "李明"],
    "Windows-1252": ["Joe\u2019s", "“L\u2019Atelier”", "2°C", "ÄLÄ", "N°A ½L", "Nº\xa0B"],
}


def save(folder, name, encoding):
    (folder / "a.csv").write_bytes(f"id,name,lon,lat,demand\n1,{name},9,50,1\n".encode(encoding))
    return folder / "a.csv"


@pytest.mark.parametrize("encoding", NAMES)
def test_one_name_is_enough_to_tell_its_code_page(tmp_path, caplog, encoding):
    for name in NAMES[encoding]:
        caplog.clear()
        assert read_orders(save(tmp_path, name, encoding), fleet_with())[0].name == name
        assert "line 2: not UTF-8, so it was read as" in caplog.text


@pytest.mark.parametrize(("name", "encoding"), [("Αθήνα", "cp1253"), ("ร้านอาหาร", "cp874")])
def test_another_code_page_is_asked_for(tmp_path, name, encoding):
    path = save(tmp_path, name, encoding)
    with pytest.raises(InputError, match=r"line 2: not UTF-8 text.*`encoding`"):
        read_orders(path, fleet_with())
    assert read_orders(path, fleet_with(), TableOptions(encoding=encoding))[0].name == name


def test_a_fleet_is_not_advised_an_argument_that_only_tables_take(town, caplog):
    path = town.fleet(top="# Café\n")
    text = path.read_text("utf-8")
    path.write_bytes(text.encode("cp1252"))
    assert read_fleet(path).text == text
    assert caplog.messages[0].endswith("If names look wrong, save it as UTF-8.")
    path.write_bytes(text.replace("Café", "Молоко").encode("cp1251"))
    with pytest.raises(InputError, match=r"line 1: not UTF-8 text. Save it as UTF-8.$"):
        read_fleet(path)


@pytest.mark.parametrize("start", [b"", random.Random(0).randbytes(100_000)], ids=["0", "noise"])
def test_a_huge_binary_file_is_refused_unread(tmp_path, start):
    with (tmp_path / "a.csv").open("wb") as file:
        file.write(start)
        file.truncate(10**9)  # sparse, so it takes no room
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"a\.csv: this is a binary file"):
            read_orders(tmp_path / "a.csv", fleet_with())
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


def test_a_gzipped_binary_file_is_refused_too(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(range(256)) * 9))
    with pytest.raises(InputError, match="this is a binary file"):
        read_fleet(tmp_path / "a.gz")


def test_a_stray_control_character_does_not_make_a_file_binary(tmp_path):
    assert read_orders(save(tmp_path, "a\0b", "utf-8"), fleet_with())[0].name == "a\0b"
