from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
import requests

from coldroute.serve import vroom_endpoint
from tests.jobs.test_solve_vroom import in_town, on_a_line
from tests.solvers.vroom_problems import check_answer

QUICK = {"options": {"l": 0.05}}


def post(server, problem, **parameters):
    reply = requests.post(f"{server}/vroom", json=QUICK | problem, params=parameters, timeout=120)
    return reply.status_code, reply.json()


def test_a_problem_is_solved_on_its_matrices_or_on_the_city(server):
    status, answer = post(server, on_a_line())
    assert (status, check_answer(on_a_line(), answer)) == (200, (0, 3, 600))
    for parameters in ({}, {"date": "2026-06-02"}):
        status, answer = post(server, in_town(), **parameters)
        assert (status, answer["unassigned"], "geometry" in answer["routes"][0]) == (200, [], True)


@pytest.mark.parametrize(
    ("problem", "status", "code", "words"),
    [
        (on_a_line(jobs=[{"id": 1}]), 400, 2, "jobs[0] has no index"),
        (on_a_line(options={"l": 61}), 413, 4, "60 seconds"),
        (
            on_a_line(jobs=[{"id": n, "location_index": 1} for n in range(1001)]),
            413,
            4,
            "1,000 tasks",
        ),
        (in_town() | {"jobs": [{"id": 1, "location": [0, 0]}]}, 500, 3, "jobs[0] at"),
    ],
)
def test_errors_have_vroom_expresss_statuses_and_codes(server, problem, status, code, words):
    found, answer = post(server, problem)
    assert (found, answer["code"], words in answer["error"]) == (status, code, True)


def test_a_request_that_is_too_long_or_no_json_is_refused(server):
    url, as_json = f"{server}/vroom", {"Content-Type": "application/json"}
    assert requests.post(url, "{}", timeout=30).status_code == 415
    assert requests.post(url, b"\xff{", headers=as_json, timeout=30).json()["code"] == 2
    too_long = b" " * (vroom_endpoint.MAX_BYTES + 1)
    assert requests.post(url, too_long, headers=as_json, timeout=30).json()["code"] == 4


def test_one_problem_too_many_is_told_to_try_again(server):
    problems = [on_a_line(options={"l": 3})] * (vroom_endpoint.MAX_SOLVES + 1)
    with ThreadPoolExecutor(len(problems)) as pool:
        statuses = [status for status, _ in pool.map(partial(post, server), problems)]
    assert (sorted(statuses), post(server, on_a_line())[0]) == ([200, 200, 503], 200)
