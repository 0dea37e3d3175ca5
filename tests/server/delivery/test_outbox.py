import asyncio

from hertzfall.server.delivery import outbox
from hertzfall.server.model.event import Event
from support.waiting import PATIENCE_S, eventually


def alert(number):
    return Event(id=str(number), kind="alert", source="s", start=0, seen=0)


async def test_the_outbox_is_bounded_on_disk_too(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "MOST_WAITING", 3)
    box = outbox.Outbox(tmp_path, ["webhook"])
    for number in range(5):
        box.add(alert(number))
    await box.close(PATIENCE_S)
    again = outbox.Outbox(tmp_path, ["webhook"])
    await again.close(PATIENCE_S)
    assert box.queues["webhook"].dropped == 2
    assert [each.id[0] for each in again.queues["webhook"].messages] == ["2", "3", "4"]


async def test_a_message_is_sent_again_until_it_is_taken_and_the_order_is_kept(monkeypatch):
    monkeypatch.setattr(outbox, "FIRST_PAUSE_S", 0.001)
    box, tried = outbox.Outbox(None, ["webhook"]), []

    async def send(message):
        tried.append(message.id[0])
        if len(tried) in (2, 3):
            raise outbox.Undelivered("busy")

    sender = asyncio.create_task(box.persist("webhook", lambda: box.drain("webhook", send)))
    for number in range(3):
        box.add(alert(number))
    await eventually(lambda: box.queues["webhook"].delivered == 3)
    sender.cancel()
    await box.close(PATIENCE_S)
    assert (tried, box.queues["webhook"].fault) == (["0", "1", "1", "1", "2"], "")


async def test_what_waits_with_no_disk_to_hold_it_is_said_to_be_dropped(caplog):
    box = outbox.Outbox(None, ["webhook"])
    box.add(alert(0))
    await box.close(PATIENCE_S)
    assert "dropped 1 messages" in caplog.text
