import pytest

from capviewer.gui.panels.status import in_window_words


def test_banner_buttons_name_their_keys_and_answer_to_them(app):
    pressed, notices = [], app.night.notices
    buttons = {name: lambda name=name: pressed.append(name) for name in ("Yes", "No")}
    notices.show_notice("question", "Well?", buttons)
    labels = [button.text() for button in app.banner("question").buttons.values()]
    assert labels == ["Yes (F3)", "No (F4)", "Close (Shift+Esc)"]
    app.press("F4", "F2", "F2", "Shift+Esc")  # the first F2 puts the hint away
    assert pressed == ["No", "Yes"]
    assert notices.banners == {}
    app.press("F2")
    assert app.message == "No banner has a button for that key."


@pytest.mark.parametrize(
    ("advice", "words"),
    [
        ("They fit later: use --offset 300.", "They fit later: use the offset 300. The Stages and"),
        ("If shorter, give --epoch SECONDS.", "If shorter, give the epoch. The Stages and"),
        ("Use --channel C3-A2.", "Use the toolbar's “Detect on” (C3-A2)."),
        ("Name them with --stage-codes", "Name them with the stage codes"),
        ("Name them with --stages.", "Name them with Stages ▸ Load stages."),
        ("night--offset.csv is empty.", "night--offset.csv is empty."),
    ],
)
def test_advice_names_the_windows_controls_and_no_option(advice, words):
    assert in_window_words(advice).startswith(words)


def test_a_warning_in_a_banner_names_no_option(app):
    app.night.notices.add_warnings(["If they begin later, use --offset."])
    assert "--" not in app.banner("warnings").text
