"""A source that is added and removed 500 times, beside one that runs on."""

import httpx
import psutil

from .common import HERTZFALL, serving, table

ROUNDS, EACH = 6, 100  # the first round fills the caches

if __name__ == "__main__":
    with (
        serving(*HERTZFALL, "--port", "0", "--source", "noise:pink") as (port, pid),
        httpx.Client(base_url=f"http://127.0.0.1:{port}/api/v1/", trust_env=False) as http,
    ):
        service, rows = psutil.Process(pid), []
        for done in range(ROUNDS):
            for _ in range(EACH):
                http.post("sources", json={"name": "guest", "spec": "tone:440"}).raise_for_status()
                http.get("peaks?source=guest").raise_for_status()
                http.delete("sources?source=guest").raise_for_status()
            gaps = http.get("sources").json()["sources"][0]["gaps"]
            rows.append(
                [EACH * (done + 1), service.num_threads(), service.num_fds(), service.memory_info().rss / 1e6, gaps]
            )
        table(["Times", "Threads", "Descriptors", "MB", "The other's gaps"], rows)
