import json

import pytest

import coldroute

INSTANCE = """\
VEHICLE NUMBER     CAPACITY
2   10
Cust No     Longitude     Latitude     Demand     Ready Time     Due Time     Service Time
0  113.0  23.0  0  6  18  0
1  113.1  23.1  4  7  9  0.5
2  113.2  23.2  5  9  11  0.5
"""


@pytest.fixture
def instance(tmp_path):
    """An invented instance in the paper's format, at 30 km/h."""
    (tmp_path / "X-Real-distance(km).csv").write_text("L,0,1,2\n0,0,15,30\n1,15,0,15\n2,30,15,0\n")
    speeds = "header\n" + ("113.0,23.0,0,0" + ",30" * 24 + "\n") * 9
    (tmp_path / "X-speed(km per hour).csv").write_text(speeds)
    (tmp_path / "renamed.txt").write_text(INSTANCE)
    return tmp_path / "renamed.txt"


def test_solve_writes_a_front_that_check_accepts(instance, tmp_path, cli):
    out = tmp_path / "front.json"
    assert cli("solve", instance, "--objective", "pareto", "--iterations", 5, "--out", out)[0] == 0
    document = json.loads(out.read_text())
    first = document["plans"][0]
    assert (first["routes"], first["unassigned"]) == ([{"departure": 6.0, "stops": [1, 2]}], [])
    assert (first["objectives"]["crew_cost"], first["objectives"]["transport_cost"]) == (104.5, 62)
    assert cli("check", out, "--instance", instance)[0] == 0
    first["routes"][0]["stops"].reverse()
    out.write_text(json.dumps(document))
    assert cli("check", out, "--instance", instance)[0] == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4  7  9", "4  9  7", "line 5: the window ends before it starts"),
        ("9  11  0.5", "9", "line 6: expected 7 numbers"),
        ("113.0", "100.0", "no speed table for its depot"),
        ("VEHICLE", "Dear", "no instance format"),
    ],
)
def test_a_broken_instance_is_named(instance, old, new, message):
    instance.write_text(INSTANCE.replace(old, new))
    with pytest.raises(coldroute.InputError, match=message):
        coldroute.solve(instance)
