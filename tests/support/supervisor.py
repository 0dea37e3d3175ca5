"""A stand-in for Home Assistant's Supervisor, on loopback, with only its MQTT service."""

import http.server
import json
import threading


class Supervisor(http.server.HTTPServer):
    """`broker` holds the service's fields. With none, it answers as when no add-on provides a broker."""

    TOKEN = "the-add-ons-token"

    def __init__(self, **broker):
        class Handler(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                if (self.path, self.headers["Authorization"]) != ("/services/mqtt", f"Bearer {Supervisor.TOKEN}"):
                    status, body = 403, {"result": "error"}
                elif broker:
                    status, body = 200, {"result": "ok", "data": {"ssl": False, "protocol": "3.1.1", **broker}}
                else:
                    status, body = 400, {"result": "error", "message": "Service not enabled"}
                self.send_response(status)
                self.end_headers()
                self.wfile.write(json.dumps(body).encode())

            def log_message(self, *_):
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
