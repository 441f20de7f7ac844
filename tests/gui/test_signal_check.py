from PySide6.QtWidgets import QLabel

from tests.signals.faults import TIMES, from_second, open_lead, sleep
from tests.workflow.test_signal_check import write


def test_the_banner_offers_the_lead_that_would_serve(start, tmp_path):
    app = start().open(write(tmp_path, {"C4-A1": from_second(480, open_lead()), "C3-A2": sleep()}))
    assert app.night.signal_button.text().startswith("Signal: fair, 79 %")
    assert "C4-A1 gives only noise" in app.banner("signal").text
    app.click(app.banner("signal").buttons["Detect on C3-A2"])
    app.settle()
    assert app.night.signal_button.text() == "Signal: good, 100 % usable"
    assert "signal" not in app.night.notices.banners
    assert app.session.review.unscorable == ()


def test_a_reopened_review_keeps_its_channel_and_says_why_it_was_chosen(start, tmp_path):
    path, said = write(tmp_path, {"C4-A1": 0 * TIMES, "C3-A2": sleep()}), []
    app = start().open(path)
    assert "C4-A1 is flat throughout, so C3-A2 is used" in app.banner("signal").text
    app.close()

    def read(dialog):
        said.extend(label.text() for label in dialog.findChildren(QLabel))
        dialog.accept()

    app = start().open(path)
    app.expect(read)
    app.click(app.night.signal_button)
    app.settle()
    assert app.night.channel_bar.channel.currentText() == "C3-A2"
    assert "C4-A1 was passed over" in " ".join(said)
