"""The page of the vaxfield that is imported, served from a thread on this machine."""

import base64
import contextlib
import http.client
import json
import socket
import threading

import uvicorn
from release.calls import DATA, summary

from vaxfield.web.server import application

ROUTES = ("/", "/page.js", "/page.css", "/analyse", "/no-such-route")


class Client:
    def __init__(self, port):
        self.port = port

    def get(self, route):
        """The status of a route, and its media type if it has content."""
        status, media_type, _ = self._fetch("GET", route, None)
        return {"status": status, "type": media_type} if status == 200 else {"status": status}

    def analyse(self, request):
        """The shape and the numbers of the reply. A file is given by its name in the data folder."""
        body = dict(request)
        for key in ("file", "coverage_file"):
            if key in body:
                body[key] = {"name": body[key], "data": base64.b64encode((DATA / body[key]).read_bytes()).decode()}
        status, media_type, content = self._fetch("POST", "/analyse", json.dumps(body))
        reply = json.loads(content)
        answer = {"status": status, "type": media_type, "shape": {key: type(reply[key]).__name__ for key in reply}}
        if "reading" in reply:
            answer["reading"] = reply["reading"]
        if "downloads" in reply:
            downloads = {each["name"]: each for each in reply["downloads"]}
            answer["downloads"] = {name: {"type": each["type"], "keys": list(each)} for name, each in downloads.items()}
            everything = downloads[f"vaxfield-{request['analysis']}.json"]
            answer["estimates"] = summary(json.loads(base64.b64decode(everything["data"])))["estimates"]
        return answer

    def _fetch(self, method, route, body):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            connection.request(method, route, body, {"Content-Type": "application/json"})
            response = connection.getresponse()
            return response.status, response.headers.get_content_type(), response.read()


def observe(requests):
    """Ask for each route, and send each of the named requests."""
    with _serving() as client:
        routes = {route: client.get(route) for route in ROUTES}
        replies = {name: client.analyse(request) for name, request in requests.items()}
    return {"requests": requests, "routes": routes, "replies": replies}


@contextlib.contextmanager
def _serving():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        server = uvicorn.Server(uvicorn.Config(application(port), log_config=None))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield Client(port)
        finally:
            server.should_exit = True
            thread.join()
