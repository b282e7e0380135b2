"""A fault that may pass is an OSError, which is tried again. A final one is bad input, and names its cause."""

import pytest
from support.input_files import AREAS, fetched, write_scenario
from support.stores import ftp_that_refuses, listening, point_s3_at, web

from fibreplan.errors import InputError
from fibreplan.serving.launch import launch

DENIED = 403, b"<Error><Code>AccessDenied</Code></Error>"


@pytest.mark.parametrize("scheme", ["http", "s3"])
@pytest.mark.parametrize(
    ("status", "kind", "words"),
    [
        (None, OSError, "the store cannot be reached"),
        (503, OSError, "the server answers 503"),
        (429, OSError, "the server answers 429"),
        (401, InputError, "no permission.* 401"),
        (403, InputError, "no permission.* 403"),
        (404, InputError, "no such file"),
    ],
)
def test_each_answer_of_a_store(tmp_path, monkeypatch, scheme, status, kind, words):
    with listening(web(lambda *_: status and (status, b""))) as host:
        point_s3_at(host, monkeypatch)
        with pytest.raises(kind, match=rf"^{scheme}://\S+/areas\.csv: .*{words}[^\n]*$"):
            fetched(tmp_path, f"{scheme}://{host if scheme == 'http' else 'lake'}/areas.csv")


def test_a_login_that_may_get_but_not_list(tmp_path, monkeypatch):
    with listening(web(lambda target, _: (200, AREAS.encode()) if target == "/lake/areas.csv" else DENIED)) as host:
        point_s3_at(host, monkeypatch)
        assert fetched(tmp_path, "s3://lake/areas.csv")[0]["premises"].to_list() == [100, 250, 70]
        with pytest.raises(InputError, match=r"no permission.*AccessDenied"):
            fetched(tmp_path, {"path": "s3://lake/areas-*.csv", "newest": True})


def test_a_refused_ftp_login_is_final_and_was_sent_decoded(tmp_path):
    logins = []
    with listening(ftp_that_refuses(logins)) as host, pytest.raises(InputError, match="login is missing or wrong"):
        fetched(tmp_path, f"ftp://ann%40north:a%2Fb c@{host}/areas.csv")
    assert logins == [("ann@north", "a/b c")]


@pytest.mark.slow
@pytest.mark.parametrize(("answer", "kind", "retries"), [(None, OSError, 3), (DENIED, InputError, 0)])
def test_only_a_fault_that_may_pass_is_tried_again(api, name, tmp_path, monkeypatch, answer, kind, retries):
    scenario, lines = write_scenario(tmp_path, {}, name=name, inventory="s3://lake/areas.csv"), []
    with listening(web(lambda *_: answer)) as host:
        point_s3_at(host, monkeypatch)
        with pytest.raises(kind) as caught:
            launch("plan", scenario, tmp_path / "out", progress=lines.append)
    assert sum(line.endswith("Trying again.") for line in lines) == retries
    ((event, payload),) = api.events(name, 1)
    assert (event, payload["error"]) == ("fibreplan.run.failed", str(caught.value))
