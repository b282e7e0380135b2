"""A PostgreSQL server of the tests' own, on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

PASSWORD = "p@ss/w:rd 7&x=%41"


class Postgres:
    def __init__(self, port):
        self.port = port

    def connect(self, database="postgres", **options):
        import psycopg

        login = {"user": "ann", "password": PASSWORD}
        return psycopg.connect(host="127.0.0.1", port=self.port, dbname=database, **login, **options)

    def execute(self, *statements, database="postgres"):
        with self.connect(database, autocommit=True) as connection:
            for statement in statements:
                connection.execute(statement)

    def path(self, database="postgres"):
        return f"postgresql://ann:${{SITES_PASSWORD}}@127.0.0.1:{self.port}/{database}"

    def waiting_for_locks(self):
        with self.connect() as connection:
            return connection.execute("select count(*) from pg_locks where not granted").fetchone()[0]


@pytest.fixture(scope="session")
def postgres_server():
    programs = Path(shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))).parent
    user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder, socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            command = [programs / program, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL, timeout=120)

        login = "-U", "ann", "--pwfile=password", "--auth=scram-sha-256"
        run("initdb", *login, "--no-sync", "-E", "UTF8", "--no-locale")
        free.close()
        run("pg_ctl", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -F -c unix_socket_directories=", "start")
        try:
            yield Postgres(port)
        finally:
            run("pg_ctl", "-w", "-m", "immediate", "stop")


@pytest.fixture
def postgres(postgres_server, monkeypatch):
    """The server without tables, and its password in the environment."""
    monkeypatch.setenv("SITES_PASSWORD", PASSWORD)
    postgres_server.execute("drop schema public cascade", "create schema public")
    return postgres_server
