"""Recordings, through the API and without it."""

from hertzfall.server.recordings.recording import Original, Recording

from .waiting import until


def upload(service, content, name="a.wav", **query):
    """Return the recording once its analysis has ended, one way or the other."""
    answer = service.http.post("recordings", params={"name": name, **query}, content=content).raise_for_status()
    return finished(service, answer.json()["id"])


def finished(service, identifier):
    return until(lambda: (found := service.get(f"recordings/{identifier}"))["state"] != "analysing" and found)


def drawn(folder, content, offset_db=None):
    """Run the first pass over a file, and return its audio."""
    (folder / "original").write_bytes(content)
    (folder / "work").mkdir()
    recording = Recording("a", Original(folder / "original", "a", 0.0, offset_db), folder / "work")
    recording.run_next_pass(lambda count: None)
    return recording.audio
