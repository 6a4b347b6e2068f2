from dataclasses import replace

from playwright.sync_api import expect

from follower.engine import Engine
from follower.score.model import Part
from follower.session.stage import Stage
from tests.performing import DUET
from tests.web.browsing import Stand

NAME = "<b>Piano</b>"


def test_the_mixer_sets_the_accompanist_and_shows_what_others_set(visit):
    score = replace(DUET, parts=(Part("Flute"), Part(NAME)))
    with Stand(score) as stand:
        stand.stage = Stage(Engine(score, sample_rate=None, solo=1), accompany=True)
        stand.remote.load(score, stand.stage.commands)
        stand.page.load(stand.stage)
        stand.wait(0.2)
        controls, tab = stand.stage.accompanist.controls, visit(stand.url)
        tab.get_by_role("button", name="Mixer").click()
        mixer = tab.locator("#mixer")
        mixer.get_by_role("button", name="Click").click()
        mixer.get_by_label(f"Volume of {NAME}").fill("0.5")
        mixer.get_by_label("Firmness").fill("0.8")
        mixer.get_by_label("Count-in").select_option("2")
        stand.until(lambda: controls.count_in == 2)
        assert (controls.gain("click"), controls.gain("2"), controls.firmness) == (1, 0.5, 0.8)

        stand.remote.obey("mute", ["2"])
        stand.wait(0.3)
        expect(mixer.get_by_role("button", name=NAME)).to_have_attribute("aria-pressed", "false")
        expect(mixer.get_by_role("button", name="Click")).to_have_attribute("aria-pressed", "true")
        stand.load(score)
        expect(tab.locator("#mixer, #open-mixer")).to_have_count(0)
