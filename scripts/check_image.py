"""Runs the images that scripts/test-image has built, on loopback, and checks what docs/containers.md says of them.

buildah's chroot has neither a network nor process IDs of its own, and does not run an image's entry point or health
check. So these are read from the image, and run here.
"""

import contextlib
import json
import os
import signal
import stat
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import httpx

from support.client import Client
from support.pulse import VirtualMicrophone
from support.servers import Subscriber, mqtt_broker
from support.streams import Camera
from support.supervisor import Supervisor
from support.waiting import accepts, free_port, until

USER_ID = 1000
COMPILING_S = 1200
STOP_S = 10


def buildah(*arguments: str) -> str:
    return subprocess.check_output(["buildah", *arguments], text=True).strip()


def check(claim: str, holds: object) -> None:
    if not holds:
        raise SystemExit(f"FAILED  {claim}")
    print(f"ok      {claim}", flush=True)


class Container:
    def __init__(self, image: str, folder: Path) -> None:
        self.data, self.shared, self._log = folder / "data", folder / "shared", folder / "log"
        self.data.mkdir(parents=True)
        self.shared.mkdir()
        self.shared.chmod(0o777)
        self.client = Client(free_port())
        self.variables = {"HERTZFALL_HOST": "127.0.0.1", "HERTZFALL_PORT": str(self.client.port)}
        self._config = json.loads(buildah("inspect", "--type", "image", image))["Docker"]["config"]
        self._name = buildah("from", "--pull-never", image)
        self._pid = 0
        check("its one volume is /data", list(self._config["Volumes"]) == ["/data"])
        buildah("config", "--volume", "/data-", self._name)  # or buildah may mount a folder of its own there instead

    def __enter__(self) -> "Container":
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if error and self._log.exists():
            print(self.log())
        buildah("rm", self._name)

    def _command(self, *command: str) -> list[str]:
        variables = [f"--env={name}={value}" for name, value in self.variables.items()]
        volumes = [f"--volume={self.data}:/data", f"--volume={self.shared}:/shared"]
        return ["buildah", "run", *variables, *volumes, self._name, "--", *command]

    def copy_owner_of_volume(self) -> None:
        """As an engine does for a new volume."""
        in_image = Path(buildah("mount", self._name), "data").stat()
        os.chown(self.data, in_image.st_uid, in_image.st_gid)

    @contextlib.contextmanager
    def running(self, *arguments: str) -> Iterator[None]:
        (pid_file := self.shared / "pid").unlink(missing_ok=True)
        command = self._command("sh", "-c", 'echo $$ >/shared/pid; exec "$@"', "sh", *self._config["Entrypoint"])
        with self._log.open("w") as log:
            process = subprocess.Popen([*command, *arguments], stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            until(lambda: accepts(self.client.port) or process.poll() is not None, 120)
            check("it listens", process.poll() is None)
            self._pid = int(pid_file.read_text())
            yield
            started = time.monotonic()
            os.kill(self._pid, signal.SIGTERM)
            status = process.wait(60)
            stop_s = time.monotonic() - started
            check(f"it stops cleanly within {STOP_S} s: {stop_s:.1f} s", status == 0 and stop_s < STOP_S)
        finally:
            if process.poll() is None and pid_file.exists():
                os.kill(int(pid_file.read_text()), signal.SIGTERM)
            process.wait(60)

    def log(self) -> str:
        return self._log.read_text()

    def until_open(self) -> None:
        until(lambda: "is running at" in self.log(), COMPILING_S)

    def user_ids(self) -> set[int]:
        lines = Path(f"/proc/{self._pid}/status").read_text().splitlines()
        return {int(each) for line in lines if line.startswith("Uid:") for each in line.split()[1:]}

    def is_healthy(self) -> bool:
        _, test = self._config["Healthcheck"]["Test"]
        return subprocess.run(self._command("sh", "-c", test), capture_output=True).returncode == 0

    def hears(self, source: str, frequency_hz: float) -> bool:
        def is_heard() -> bool:
            peaks = self.client.http.get("peaks", params={"source": source}).json().get("peaks")
            return bool(peaks) and abs(peaks[0]["frequency_hz"] - frequency_hz) < 1

        return bool(until(is_heard, 60))


def plug_in(microphone: VirtualMicrophone, container: Container) -> None:
    microphone.plug_in()
    container.variables["PULSE_SERVER"] = f"unix:/shared/{microphone.name}/socket"


def check_image(folder: Path) -> None:
    with (
        Container("hertzfall", folder) as container,
        VirtualMicrophone(container.shared, "pulse", 440) as microphone,
        Camera() as camera,
    ):
        container.copy_owner_of_volume()
        plug_in(microphone, container)
        http, token_file = container.client.http, container.data / "token"
        with container.running():
            until(lambda: "Compiling" in container.log(), 120)
            check("it is healthy while it compiles", container.is_healthy() and "Compiled." not in container.log())
            container.until_open()
            check("it is not root", container.user_ids() == {USER_ID})
            check("it serves the page", "Hertzfall" in http.get(container.client.url).text)
            check("the API needs a token", http.get("sources").status_code == 401)
            token, status = token_file.read_text().strip(), token_file.stat()
            check("the token is its owner's alone", (status.st_uid, stat.S_IMODE(status.st_mode)) == (USER_ID, 0o600))
            check("the log says only where it is", "/data/token" in container.log() and token not in container.log())
            http.headers["Authorization"] = f"Bearer {token}"
            check("it hears PulseAudio by default", container.hears("mic", 440))
        container.variables["HERTZFALL_SOURCE"] = f"room=mic,yard={camera.url('rtsp')}"
        with container.running():
            container.until_open()
            check("the token is the same after a restart", http.get("sources").status_code == 200)
            is_cached = any(each.is_file() for each in (container.data / "cache").rglob("*"))
            check("the compiled code is kept on the volume", is_cached and "Compiling" not in container.log())
            check("it hears a camera", container.hears("yard", 1000))
            check("it is healthy", container.hears("room", 440) and container.is_healthy())
            microphone.unplug()
            check("it is unhealthy with its microphone lost", until(lambda: not container.is_healthy(), 60))


def check_addon(folder: Path) -> None:
    with (
        Container("hertzfall-addon", folder) as container,
        VirtualMicrophone(container.shared, "pulse", 440) as microphone,
        mqtt_broker(folder) as broker,
        Subscriber(broker.port) as subscriber,
        Supervisor(host="127.0.0.1", port=broker.port, username="addons", password="p@ss/word") as supervisor,
    ):
        plug_in(microphone, container)
        (options := container.data / "options.json").write_text(json.dumps({"source": ["room=mic"], "audio": False}))
        options.chmod(0o600)
        container.variables |= {"SUPERVISOR_TOKEN": Supervisor.TOKEN, "HERTZFALL_INGRESS_PEER": "127.0.0.2"}
        with container.running("--supervisor", supervisor.url):
            container.until_open()
            check("it has given up root", container.user_ids() == {USER_ID})
            roles = roles_from(["127.0.0.2", "127.0.0.1"], container.client.url)
            check("only the ingress's address needs no token", roles == ["control", "none"])
            token = (container.data / "hertzfall" / "token").read_text().strip()
            container.client.http.headers["Authorization"] = f"Bearer {token}"
            check("it hears the source in its options", container.hears("room", 440))
            check("it publishes to the Supervisor's broker", until(lambda: subscriber.on("hertzfall/room/state"), 60))
            microphone.unplug()
            until(lambda: container.client.status()["state"] != "running")
            check("it stays healthy with its microphone lost", container.is_healthy())


def roles_from(addresses: Sequence[str], url: str) -> list[str]:
    roles = []
    for address in addresses:
        with httpx.Client(transport=httpx.HTTPTransport(local_address=address), trust_env=False) as http:
            roles.append(http.get(f"{url}api/v1/session", headers={"X-Ingress-Path": "/prefix"}).json()["role"])
    return roles


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        print("The image", flush=True)
        check_image(Path(work, "image"))
        print("The add-on", flush=True)
        check_addon(Path(work, "addon"))
