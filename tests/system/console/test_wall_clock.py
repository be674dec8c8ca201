"""The top bar of an exchange that follows the wall clock."""

import pytest
from playwright.sync_api import expect


@pytest.mark.bzx(clock="wall")
def test_the_top_bar_says_so_and_offers_no_jump_or_speed(page, visit):
    visit()
    expect(page.locator("#clock")).to_contain_text("Wall clock")
    for control in ("#pause", "#speed", "#to-open", "#to-close"):
        expect(page.locator(control)).to_be_disabled()
