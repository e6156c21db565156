"""HTTP, FTP and SFTP servers on loopback, for as long as a test runs."""

import socket
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import BaseRequestHandler, ThreadingTCPServer


class Replies(BaseHTTPRequestHandler):
    """`server.replies` maps a path to a body, a status, a tuple of status, body and perhaps headers,
    "truncated", "silent", or a list of them in turn."""

    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append((self.path, self.headers, body))
        reply = self.server.replies.get(self.path.partition("?")[0], self.server.otherwise)
        if isinstance(reply, list):
            reply = reply.pop(0) if len(reply) > 1 else reply[0]
        if reply == "silent":
            self.server.stopping.wait()
            return
        if reply == "truncated":
            status, content, length, headers = 200, b"half of it", 1000, ()
        else:
            status, content, *headers = {int: (reply, b""), bytes: (200, reply), tuple: reply}[type(reply)]
            length = len(content)
        self.send_response(status)
        self.send_header("Content-Length", str(length))
        for name, value in dict(*headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    do_POST = do_GET

    def log_message(self, *_):
        """Keep the server's own log out of what the tests search for secrets."""


@contextmanager
def serving(server):
    server.daemon_threads = True
    server.stopping = threading.Event()
    server.host = f"127.0.0.1:{server.server_address[1]}"
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    with server:
        try:
            yield server
        finally:
            server.stopping.set()
            server.shutdown()


def http_server(tls=None):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Replies)
    if tls:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    server.replies, server.otherwise, server.requests = {}, 404, []
    return serving(server)


@contextmanager
def ftp_server(root, password):
    """Serves the folder `root` read-only to the user ann, and counts refused logins."""
    from pyftpdlib.authorizers import DummyAuthorizer
    from pyftpdlib.handlers import FTPHandler
    from pyftpdlib.ioloop import IOLoop
    from pyftpdlib.servers import FTPServer

    class Handler(FTPHandler):
        authorizer, auth_failed_timeout = DummyAuthorizer(), 0

        def on_login_failed(self, *_):
            server.refusals += 1

    def serve():
        while not stopping.is_set():
            server.ioloop.loop(timeout=0.01, blocking=False)
        server.close_all()

    Handler.authorizer.add_user("ann", password, str(root))
    server, stopping = FTPServer(("127.0.0.1", 0), Handler, ioloop=IOLoop()), threading.Event()
    server.host, server.refusals = f"127.0.0.1:{server.address[1]}", 0
    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield server
    finally:
        stopping.set()
        thread.join()


@contextmanager
def idle_port(*, listening=False):
    """A port of our own that refuses connections or, if listening, takes them and says nothing."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        yield held.getsockname()[1]


def sftp_server(root, password):
    """Serves the folder `root` read-only, and counts logins."""
    import paramiko

    class Login(paramiko.ServerInterface):
        def check_auth_password(self, username, offered):
            server.logins += 1
            return paramiko.AUTH_SUCCESSFUL if offered == password else paramiko.AUTH_FAILED

        def check_channel_request(self, kind, chanid):
            return paramiko.OPEN_SUCCEEDED

    class Files(paramiko.SFTPServerInterface):
        def stat(self, path):
            file = root / path.lstrip("/")
            return (
                paramiko.SFTPAttributes.from_stat(file.stat())
                if file.exists()
                else paramiko.SFTP_NO_SUCH_FILE
            )

        def open(self, path, flags, attr):
            if server.silent:
                server.stopping.wait()
            handle = paramiko.SFTPHandle(flags)
            handle.readfile = (root / path.lstrip("/")).open("rb")
            return handle

    class Session(BaseRequestHandler):
        def handle(self):
            with paramiko.Transport(self.request) as transport, suppress(EOFError, OSError):
                for key in (server.key, *server.other_keys):
                    transport.add_server_key(key)
                transport.set_subsystem_handler("sftp", paramiko.SFTPServer, Files)
                transport.start_server(server=Login())
                transport.join()

    server = ThreadingTCPServer(("127.0.0.1", 0), Session)
    server.key, server.logins, server.silent = paramiko.ECDSAKey.generate(), 0, False
    server.other_keys = []
    return serving(server)
