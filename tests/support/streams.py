"""A camera or radio on loopback, which speaks HTTP or RTSP and asks for a password."""

import base64
import contextlib
import re
import socketserver
import ssl
import struct
import threading
import time

import numpy as np

from .audio import s16, wav_header
from .signals import sine

PASSWORD = "hunter2"
_CREDENTIALS = base64.b64encode(f"user:{PASSWORD}".encode()).decode()


def server_context(certificate):
    if certificate is None:
        return None
    certificate.configure_cert(context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER))
    return context


class Camera(socketserver.ThreadingTCPServer):
    """Sends a tone of 1000 Hz for at most a minute."""

    daemon_threads = True

    def __init__(self, certificate=None):
        super().__init__(("127.0.0.1", 0), _Visit)
        self.sample_rate = 48_000
        self.recording = None
        self.drops = lambda number: False  # of a packet of 10 ms
        self.context = server_context(certificate)
        self.answering = threading.Event()
        self.answering.set()
        self.visits = []
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.answering.set()
        self.hang_up()
        self.shutdown()
        self.server_close()

    def get_request(self):
        connection, address = super().get_request()
        return self.context.wrap_socket(connection, server_side=True) if self.context else connection, address

    def url(self, scheme, password=PASSWORD):
        return f"{scheme}://user:{password}@127.0.0.1:{self.server_address[1]}/live?key={password}"

    def hang_up(self):
        for visit in self.visits:
            visit.hung_up.set()


class _Visit(socketserver.StreamRequestHandler):
    def handle(self):
        self.hung_up = threading.Event()
        self.server.visits.append(self)
        self.server.answering.wait(30)
        self.rate = self.server.sample_rate
        with contextlib.suppress(OSError):
            while (request := self._read_request()) and self._answer(request):
                pass

    def _read_request(self):
        lines = []
        while line := self.rfile.readline().strip():
            lines.append(line.decode())
        return "\n".join(lines)

    def _answer(self, request):
        """Return whether another request may follow."""
        method, sequence = request.split()[0], re.search(r"CSeq: \d+", request)

        def reply(*headers, status="200 OK", body=b""):
            lines = [f"RTSP/1.0 {status}", sequence[0]] if sequence else [f"HTTP/1.0 {status}"]
            lines += [*headers, *[f"Content-Length: {len(body)}"] * bool(body)]
            self.wfile.write("\r\n".join([*lines, "", ""]).encode() + body)

        if _CREDENTIALS not in request:
            reply('WWW-Authenticate: Basic realm="camera"', status="401 Unauthorized")
            return bool(sequence)
        if method == "GET":
            reply(body=self.server.recording or b"")
            if not self.server.recording:
                self.wfile.write(wav_header(self.rate))
                self._play(lambda _, samples: s16(samples))
            return False
        session = f"v=0\r\ns=camera\r\nm=audio 0 RTP/AVP 97\r\na=rtpmap:97 L16/{self.rate}/1\r\n".encode()
        reply("Session: 1", "Transport: RTP/AVP/TCP;unicast;interleaved=0-1", body=session * (method == "DESCRIBE"))
        if method == "PLAY":
            self._play(_rtp_packet)
        return method != "PLAY"

    def _play(self, packed):
        """Keep a quarter of a second ahead of real time, as a live sender's buffers would."""
        samples, start = sine(1000, -6, self.rate // 100, 0, self.rate), time.monotonic() - 0.25
        for number in range(6000):
            if self.hung_up.wait(start + number / 100 - time.monotonic()):
                return
            if not self.server.drops(number):
                self.wfile.write(packed(number, samples))


def _rtp_packet(number, samples):
    payload = np.rint(32_767 * samples).astype(">i2").tobytes()
    return struct.pack(">cBHBBHII", b"$", 0, 12 + len(payload), 0x80, 97, number, number * len(samples), 1) + payload
