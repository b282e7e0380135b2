import os

import pytest

from fibreplan.errors import InputError
from fibreplan.text.secrets import redact, redact_all, restored, set_aside


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("sftp://ann:hunter2@host/a.csv: there is no such file.", "sftp://ann@host/a.csv: there is no such file."),
        ("postgresql+psycopg://ann:h@n/t#r?2@db:5432/net", "postgresql+psycopg://ann@db:5432/net"),
        ("url='https://ann@example.com:hunter2@host/a'", "url='https://ann@example.com@host/a'"),
        ("redis://:hunter2@host and ftp://bob:1234@host", "redis://@host and ftp://bob@host"),
        ("simplecache::sftp://ann:hunter2@host/a", "simplecache::sftp://ann@host/a"),
        ("https://host/a.csv?X-Amz-Signature=f00&v=2", "https://host/a.csv?X-Amz-Signature=***&v=2"),
        ("mysql://db/net?user=ann&password=hunter2: refused", "mysql://db/net?user=ann&password=***: refused"),
        ("mssql:///?odbc_connect=UID%3Dann%3BPWD%3Dhunter2", "mssql:///?odbc_connect=UID%3Dann%3BPWD%3D***"),
    ],
)
def test_a_password_goes_and_the_rest_stays(text, plain):
    assert redact(text) == plain == redact(plain)
    assert str(InputError(text)) == plain
    assert redact_all({"paths": (text, 1, None)}) == {"paths": [plain, 1, None]}


@pytest.mark.parametrize(
    "text",
    [
        "http://host:8080/areas@2027.csv",
        "http://[::1]:80/a@b",
        "abfs://plans@account/a",
        "s3://b/k: ask ann@example.com",
    ],
)
def test_what_is_no_password_is_left_alone(text):
    assert redact(text) == text


def test_a_password_that_was_set_aside_comes_back_for_its_own_host_only(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    assert set_aside("sftp://ann:hunter2@host/in/scenario.yaml") == "sftp://ann@host/in/scenario.yaml"
    assert restored(set_aside("https://web/s.yaml?token=abc")) == "https://web/s.yaml?token=abc"
    assert restored("sftp://ann@host/in/areas.csv") == "sftp://ann:hunter2@host/in/areas.csv"
    for other in ("sftp://ann@host.example.com/a", "sftp://bob@host/a", "https://web/other.yaml", "s3://b/k"):
        assert restored(other) == other
