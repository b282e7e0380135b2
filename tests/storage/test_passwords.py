"""No part of a password reaches any output, whatever its signs and wherever in a URL it stands.

A password is made of marks that occur nowhere else, with any signs between them. A mark survives every encoding.
"""

import json
import os
import socket
from base64 import b64decode
from urllib.parse import quote

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from support.input_files import AREAS, fetched, write_scenario
from support.stores import ftp_that_refuses, listening, web
from support.village import QUIET, contents

from fibreplan.cli import main
from fibreplan.scenario.document import parse_yaml

MARK = "zqj"
MORE = int(os.environ.get("FIBREPLAN_MORE_EXAMPLES", 1))  # for a longer search
SIGNS = st.sampled_from([*"@&/?#:;=%+ '\"\\,.()[]{}$*\n\t", "://", "::", "%40", "${", "=1&"])
ANY_SIGN = st.characters(codec="utf-8", exclude_characters="\0")  # which no variable or argument can hold
GAPS = st.lists(st.one_of(SIGNS, SIGNS, ANY_SIGN), max_size=2).map("".join)
PASSWORDS = st.builds(
    lambda start, gaps: start + MARK + MARK.join(gaps), GAPS | st.just("12/"), st.lists(GAPS, min_size=1, max_size=4)
)

# In these, <> is the password.
FILES = {
    "web": "http://ann:<>@WEB/areas.csv",
    "web, as an option": "http://WEB/areas.csv?v=2&password=<>",
    "web, closed": "https://ann:<>@CLOSED/areas.csv",
    "chained": "zip://areas.csv::http://ann:<>@WEB/a.zip",
    "ftp": "ftp://ann:<>@FTP/areas.csv",
    "unknown": "nosuch://ann:<>@WEB/areas.csv",
}
DATABASES = {
    "login": "postgresql://ann:<>@CLOSED/net",
    "option": "postgresql://ann@CLOSED/net?password=<>",
    "option among others": "postgresql://CLOSED/net?sslpassword=<>&user=ann",
    "no driver": "nosuch://ann:<>@CLOSED/net",
    "file on the web": "http://ann:<>@WEB/net.db",
}


def examples(count):
    checks = [HealthCheck.function_scoped_fixture, HealthCheck.too_slow]
    return settings(
        max_examples=count * MORE, derandomize=True, database=None, deadline=None, suppress_health_check=checks
    )


@pytest.fixture(scope="module")
def hosts():
    with (
        listening(web(lambda *_: (503, b""))) as failing,
        listening(ftp_that_refuses([])) as ftp,
        socket.socket() as closed,
    ):
        closed.bind(("127.0.0.1", 0))
        yield {"WEB": failing, "FTP": ftp, "CLOSED": f"127.0.0.1:{closed.getsockname()[1]}"}


@pytest.fixture(autouse=True)
def looked_up(monkeypatch):
    """A part of a password that is taken for a host ends in this list, and goes no further."""
    names, real = [], socket.getaddrinfo

    def only_loopback(host, *arguments, **options):
        if host != "127.0.0.1":
            names.append(host)
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return real(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    return names


@pytest.fixture
def shown(capfd, caplog, looked_up):
    """Run a command that must fail in an orderly way, and give all that it let out."""

    def run(*arguments):
        caplog.clear()
        looked_up.clear()
        status = main([*map(str, arguments), "--json"])
        out, err = capfd.readouterr()
        assert status in (1, 2)
        assert json.loads(out)["error"]
        return f"{out}{err}{caplog.text}{looked_up}".lower()

    return run


def filled(template, hosts, password):
    for name, host in hosts.items():
        template = template.replace(name, host)
    return template.replace("<>", password)


@pytest.mark.parametrize("template", FILES.values(), ids=FILES)
@examples(8)
@given(password=PASSWORDS)
@example(password=f"{MARK}@{MARK}/{MARK}")
@example(password=f"12/{MARK}")
def test_in_the_address_of_a_file(hosts, shown, tmp_path, template, password):
    url = filled(template, hosts, password)
    assert MARK not in shown("validate", url)
    assert MARK not in shown("run", write_scenario(tmp_path, {}), "--direct", "--out", url)
    sources = url, {"path": "areas.csv", "join": url}, {"path": url, "newest": True}, [url]
    for keys in (*({"inventory": source} for source in sources), {"validation": {"suite": url}}, {"years": url}):
        assert MARK not in shown("validate", write_scenario(tmp_path, {}, **keys))


@pytest.mark.parametrize("template", DATABASES.values(), ids=DATABASES)
@examples(8)
@given(password=PASSWORDS)
@example(password=f"{MARK}&{MARK}=1")
@example(password=f"{MARK}@{MARK}")
def test_in_the_address_of_a_database(hosts, shown, tmp_path, monkeypatch, template, password):
    monkeypatch.setenv("PASSWORD", password)
    monkeypatch.setenv("ADDRESS", filled(template, hosts, password))
    for path in (filled(template, hosts, "${PASSWORD}"), "${ADDRESS}", filled(template, hosts, password)):
        assert MARK not in shown(
            "validate", write_scenario(tmp_path, {}, inventory={"path": path, "query": "select 1"})
        )


@pytest.mark.slow
def test_prefect_is_told_no_part(api, name, postgres, shown, tmp_path, monkeypatch):
    password = f"{MARK}&{MARK}=1@{MARK} {MARK}"
    monkeypatch.setenv("PASSWORD", password)
    monkeypatch.setenv("ADDRESS", f"postgresql://ann@127.0.0.1:{postgres.port}/postgres?password={MARK}&{MARK}=1")
    for path in (f"postgresql://ann@127.0.0.1:{postgres.port}/postgres?password=${{PASSWORD}}", "${ADDRESS}"):
        scenario = write_scenario(tmp_path, {}, name=name, inventory={"path": path, "query": "select 1"})
        assert MARK not in shown("run", scenario, "--out", tmp_path / "out")
    events, runs = api.events(name, 2), api.runs(name)
    logs = api.post("/logs/filter", logs={"flow_run_id": {"any_": [run["id"] for run in runs]}})
    assert "refused the login" in events[0][1]["error"]
    assert MARK not in str([events, runs, logs, [api.artifacts(run) for run in runs]])


@pytest.mark.slow
@examples(3)
@given(password=PASSWORDS)
def test_a_web_server_gets_the_password_and_the_run_folder_does_not(tmp_path, capfd, password):
    password = password.encode("latin-1", "replace").decode("latin-1")  # all that the web's logins can hold

    def answer(_, headers):
        login = b64decode(headers.get("Authorization", "").removeprefix("Basic ")).decode("latin-1")
        return (200, AREAS.encode()) if login == f"ann:{password}" else (401, b"")

    with listening(web(answer)) as host:
        inventory = f"http://ann:{quote(password, safe=' &:;=')}@{host}/areas.csv"
        scenario = write_scenario(tmp_path, {}, inventory=inventory, outputs=QUIET)
        assert main(["run", str(scenario), "--direct", "--out", str(tmp_path / "out")]) == 0
    assert MARK.encode() not in b"".join(contents(tmp_path / "out").values()) + "".join(capfd.readouterr()).encode()


@pytest.mark.slow
@examples(8)
@given(password=PASSWORDS)
def test_postgresql_gets_the_password_and_no_message_does(postgres, shown, tmp_path, monkeypatch, password):
    from psycopg.sql import SQL

    postgres.execute("drop role if exists bob", SQL("create role bob login password {}").format(password))
    query = "select 'A' as area_id, 7 as premises, 'adsl' as technology"
    for address in ("bob:${PASSWORD}@HOST/postgres", "bob@HOST/postgres?password=${PASSWORD}&sslmode=disable"):
        source = {"path": "postgresql://" + address.replace("HOST", f"127.0.0.1:{postgres.port}"), "query": query}
        monkeypatch.setenv("PASSWORD", password)
        assert fetched(tmp_path, source)[0]["premises"].item() == 7
        monkeypatch.setenv("PASSWORD", f"{password}x")
        said = shown("validate", tmp_path / "scenario.yaml")
        assert "refused the login" in said
        assert MARK not in said


def test_a_password_that_a_comment_cuts_short_is_refused_and_not_shown(tmp_path, capsys):
    scenario = tmp_path / "scenario.yaml"
    scenario.write_text(f"name: town\ninventory: nosuch://ann:{MARK} #{MARK}@host/areas.csv\nyears: [2027]\n")
    assert main(["validate", str(scenario)]) != 0
    said = "".join(capsys.readouterr())
    assert "line 2: a # after a space starts a comment" in said
    assert MARK not in said


@pytest.mark.parametrize("url", ["http://host:80/a.csv", "http://host:80", "ftp://ann:pw@host/a", "'ftp://a:b #c@h/a'"])
def test_a_comment_with_a_mail_address_may_follow_a_url(url):
    assert parse_yaml("s.yaml", f"inventory: {url}  # ask ann@example.org\n").values == {"inventory": url.strip("'")}
