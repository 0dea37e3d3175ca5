import pytest
from prometheus_client.parser import text_string_to_metric_families

from support.events import LOUD
from support.waiting import until


def test_metrics_parse_and_hold_levels_bands_and_health(serve, cleanup):
    name = 'a "b" \\ c'
    service = serve(f"{name}=tone:1000@-6", rules=[LOUD])
    cleanup.enter_context(service.watch()).next("row")
    until(lambda: service.status()["frames"] > 30)
    families = text_string_to_metric_families(service.http.get(service.url + "metrics").text)
    samples = {
        (each.name.removeprefix("hertzfall_"), *sorted(each.labels.values())): each.value
        for family in families
        for each in family.samples
    }
    assert samples["band_level_db", "1000", name, "dBFS"] == pytest.approx(-6, abs=0.02)
    assert samples["level_db", name, "dBFS", "lzeq_window"] == pytest.approx(-6, abs=0.02)
    assert (
        samples["viewers", name],
        samples["lost_samples_total", name],
        samples["alert_active", "Too loud", name],
    ) == (1, 0, 1)
    assert samples["frames_total", name] > 30 > samples["worker_cpu_seconds_total", name] > 0
