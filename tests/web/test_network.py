from support.servers import nats
from support.waiting import until


def test_the_link_signs_in_and_leaves_the_address_and_a_stranger_is_asked(serve, visit):
    service = serve("tone:1000", token="open-sesame", view_token="just-looking")
    page = visit(service.url + "?token=open-sesame#axis=mel")
    page.until_peak("1000.00")
    assert page.url == service.url + "#axis=mel"
    stranger = visit(service.url)
    stranger.tab.get_by_label("Token", exact=True).fill("just-looking")
    stranger.press("Open")
    stranger.tab.wait_for_selector("#peaks tr[data-hz]")
    assert (
        "token" in stranger.url,
        stranger.tab.locator(".shared[inert]").count(),
        page.tab.locator("[inert]").count(),
    ) == (False, 1, 0)


def test_a_hub_opens_on_all_its_sources_and_a_click_watches_one(serve, visit, tmp_path, cleanup):
    url = f"nats://127.0.0.1:{cleanup.enter_context(nats(tmp_path)).port}"
    _, second = (serve(f"<i>room=tone:{hz}", nats=url, node=node) for node, hz in (("a", 1000), ("b", 5000)))
    hub = serve(hub=True, nats=url)
    until(lambda: len(hub.get("sources")["sources"]) == 2)
    page = visit(hub.url)
    page.tab.get_by_role("button", name="b/<i>room").filter(has_text="5000.0 Hz").click()
    page.until_peak("5000.00")
    page.unfold()
    page.tab.get_by_label("Overlap").select_option("0.5")
    assert until(lambda: second.get("settings")["overlap"] == 0.5)
    assert page.tab.get_by_role("button", name="Scope").count() == 0
