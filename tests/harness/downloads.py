"""An HTTPS server of files, which can break off part of the way."""

import hashlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from .destinations import server_tls
from .processes import Served


class Downloads(Served):
    """While `stop_at` is set, no byte from there on is sent. `starts` lists where each request began."""

    def __init__(self, folder, authority, address="127.0.0.1"):
        self.files, self.starts, self.stop_at, self.takes_ranges = {}, [], None, True
        self.sent, owner = 0, self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                owner._answer(self)

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer((address, 0), Handler)
        self.server.socket = server_tls(authority, address=address).wrap_socket(
            self.server.socket, server_side=True
        )

    def _answer(self, request):
        contents = self.files.get(request.path)
        if contents is None:
            return request.send_error(404)
        asked = request.headers["Range"] if self.takes_ranges else None
        first, last = (asked or "bytes=0-").removeprefix("bytes=").split("-")
        start = int(first)
        end = int(last) + 1 if last else len(contents)
        self.starts.append(start)
        request.send_response(206 if asked else 200)
        if asked:
            request.send_header("Content-Range", f"bytes {start}-{end - 1}/{len(contents)}")
        request.send_header("Content-Length", end - start)
        request.end_headers()
        part = contents[start:end] if self.stop_at is None else contents[start : min(end, self.stop_at)]
        self.sent += len(part)
        request.wfile.write(part)

    def offer(self, contents):
        """The arguments with which `send` names the file."""
        path = f"/{len(self.files)}?token=hunter2"
        self.files[path] = contents
        url = f"https://{self.server.server_address[0]}:{self.server.server_port}{path}"
        return [url, "--sha256", hashlib.sha256(contents).hexdigest()]
