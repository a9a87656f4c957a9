import re

import pytest

from coldroute import InputError
from coldroute.errors import Source
from coldroute.ingest.fleet.reader import parse_fleet

FLEET = """\
[[depots]]
id = "yard"
lon = -74.0
lat = 40.7
open = 20:00:00
close = "4:00"

[[vehicles]]
id = "van"
count = 2
capacity = 900

[[vehicles]]
id = "truck"
count = 0
depot = "yard"
capacity = 5000

[products.fish]
value = 20
"""


def test_defaults_are_the_papers_and_a_night_shift_ends_next_day():
    fleet = parse_fleet(FLEET, Source("fleet.toml"))
    assert (fleet.depots[0].open_s, fleet.depots[0].close_s) == (20 * 3600, 28 * 3600)
    assert (fleet.vehicles[0].depot, fleet.vehicles[0].fixed_cost) == ("yard", 100)
    assert fleet.product("fish").decay_per_hour == 0.002
    assert fleet.product("").value == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "capacity = 5000",
            "capcity = 5",
            "line 17: unknown key 'capcity'. Did you mean 'capacity'",
        ),
        ("capacity = 900", "", "line 8: this [[vehicles]] table has no 'capacity'"),
        ("value", "valeu", "line 20: unknown key 'valeu'. Did you mean 'value'"),
        ("[products.", "[product.", "line 19: unknown key 'product'. Did you mean 'products'"),
        ("value", "parking_min", "line 20: 'parking_min' is in the wrong place. Move it to the"),
        ("value", "max_stops", "line 20: 'max_stops' is in the wrong place. Move it under [[veh"),
        ("count = 2", "max_aboard_min = 9", "Move it under [products.NAME]"),
        ("count = 2", "count = 0", "line 10: there are no vehicles"),
        ("count = 0", "count = -1", "line 15: count is -1"),
        ('depot = "yard"', 'depot = "yrad"', "line 16: there is no depot 'yrad'. Did you mean"),
        ('"truck"', '"van"', "line 14: id 'van' is used twice"),
        ('"4:00"', '"late"', "line 6: close 'late' is not a time of day"),
        ("[[depots]]", "[depots]", "line 1: write [[depots]]"),
        ("lat = 40.7", "lat = = 40.7", "at line 4"),
    ],
)
def test_an_error_is_named_with_its_line(old, new, message):
    with pytest.raises(InputError, match=f"fleet.toml.*{re.escape(message)}"):
        parse_fleet(FLEET.replace(old, new), Source("fleet.toml"))


@pytest.mark.parametrize("space", "\xa0\u2007\u2009\u202f\u3000\u200b\u2060\ufeff\xad\u2028\u3164")
def test_an_invisible_character_is_named_wherever_it_does_harm(space):
    for old, new, line in [
        ("lat = ", "lat =_", 4),
        ("count = 2", "_count = 2", 10),
        ("5000", "5_000", 17),
        ("= 900", "= tr_ue", 11),
        ('"4:00"', '"4_:00x"', 6),
        ('depot = "yard"', 'depot = "ya_rd"', 16),
    ]:
        with pytest.raises(InputError, match=rf"line {line}\b.*invisible .*U\+{ord(space):04X}"):
            parse_fleet(FLEET.replace(old, new.replace("_", space)), Source("fleet.toml"))
    assert parse_fleet(f"# a{space}comment\n{FLEET}", Source("fleet.toml"))
