"""Small stores on loopback, which fail in the ways that real ones do."""

import os
import socketserver
import threading
from contextlib import contextmanager
from http.client import parse_headers

import fsspec


@contextmanager
def listening(talk):
    """A server that calls `talk` with each connection's lines and a function that sends. Gives its host and port."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            talk(self.rfile, self.wfile.write)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


def web(answer):
    """For `listening`. `answer` takes a request's target and headers, and gives a status and a body, or hangs up."""

    def talk(lines, send):
        method, target, _ = lines.readline().decode().split()
        headers = parse_headers(lines)
        if found := answer(target, headers):
            status, body = found
            send(f"HTTP/1.1 {status} -\r\nContent-Length: {len(body)}\r\nConnection: close\r\n\r\n".encode())
            send(b"" if method == "HEAD" else body)

    return talk


def ftp_that_refuses(logins):
    """For `listening`. It adds each user and password to `logins`."""

    def talk(lines, send):
        send(b"220 Hello\r\n")
        user = lines.readline()
        send(b"331 Password\r\n")
        logins.append(tuple(line[5:-2].decode() for line in (user, lines.readline())))
        send(b"530 Login incorrect\r\n")

    return talk


def point_s3_at(host, monkeypatch):
    """With a dummy login, none of the user's settings, and none of the driver's own retries."""
    from s3fs import S3FileSystem

    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    settings = {"ENDPOINT_URL": f"http://{host}", "DEFAULT_REGION": "us-east-1", "MAX_ATTEMPTS": "1"}
    settings |= {"ACCESS_KEY_ID": "dummy", "SECRET_ACCESS_KEY": "dummy", "EC2_METADATA_DISABLED": "true"}
    settings |= {"CONFIG_FILE": os.devnull, "SHARED_CREDENTIALS_FILE": os.devnull}
    for name, value in settings.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setitem(fsspec.config.conf, "s3", {"endpoint_url": f"http://{host}"})
    monkeypatch.setattr(S3FileSystem, "retries", 1)
