"""The one table of actions. It feeds the menus, the toolbar, the keys and the list of keys."""

from collections.abc import Callable
from dataclasses import replace

from capviewer.gui.controllers import commands
from capviewer.gui.controllers.settling import settle
from capviewer.gui.settings import THEMES
from capviewer.gui.shell import Shell
from capviewer.gui.shortcuts import FRENCH_DIGITS, Action, Needs
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.phases import Subtype

# -- Short ways to write a row of the table of actions, by what the action needs.

Run = Callable[[Shell], object]


def always(name: str, text: str, run: Run, keys: str = "", apart: bool = False) -> Action:
    return Action(name, text, run, keys, Needs.NOTHING, apart=apart)


def night(name: str, text: str, run: Run, keys: str = "", apart: bool = False) -> Action:
    return Action(name, text, run, keys, apart=apart)


def move(name: str, text: str, run: Run, keys: str, apart: bool = False) -> Action:
    return Action(name, text, run, keys, repeats=True, apart=apart)


def edit(name: str, text: str, run: Run, keys: str = "", apart: bool = False) -> Action:
    return Action(name, text, run, keys, Needs.EDITING, apart=apart)


def detect(name: str, text: str, run: Run, keys: str = "", apart: bool = False) -> Action:
    return Action(name, text, run, keys, Needs.PROPOSALS, apart=apart)


def compare(name: str, text: str, run: Run, keys: str = "", apart: bool = False) -> Action:
    return Action(name, text, run, keys, Needs.OTHER_SCORING, apart=apart)


def switch(setting: str, text: str, keys: str = "", apart: bool = False) -> Action:
    def is_on(w: Shell) -> bool:
        return bool(getattr(w.settings.now, setting))

    return Action(
        setting,
        text,
        lambda w: w.settings.change(**{setting: not is_on(w)}),
        keys,
        is_on=is_on,
        apart=apart,
    )


def submenu(title: str, *actions: Action) -> list[Action]:
    return [replace(action, folded=title) for action in actions]


# -- The actions of reviewing: deciding, marking and moving on.
#
# Each key must be within reach on Italian, German and French keyboards too, where `[` and `]`
# need AltGr and French digits need Shift. "Num+" is the numeric keypad; Qt also matches its
# digits and its Enter to the plain ones.

_NUDGE_MS, _STRIDE_MS = 500, 3000


def _digit(number: int, modifier: str = "") -> str:
    keys = (number, *FRENCH_DIGITS[number : number + 1])
    return "; ".join(f"{modifier}{key}" for key in keys)


def _retype(subtype: Subtype) -> Action:
    return edit(
        f"as_{subtype}",
        f"Accept as {subtype}",
        lambda w: w.night.editing.accept(subtype),
        _digit(int(subtype[1])),
    )


def _nudge(name: str, text: str, onset: int, end: int, keys: str) -> Action:
    return Action(
        name,
        text,
        lambda w: w.night.editing.nudge(onset * _NUDGE_MS, end * _NUDGE_MS),
        keys,
        Needs.EDITING,
        repeats=True,
    )


def _cursor(name: str, text: str, by_ms: int, keys: str) -> Action:
    return move(name, text, lambda w: w.night.navigation.move_cursor(by_ms), keys)


def _restage(stage: Stage, key: str) -> Action:
    return edit(
        f"stage_{stage.name}",
        f"Score the epoch as {stage.caption}",
        lambda w: w.night.editing.restage(stage),
        key,
    )


REVIEW = [
    Action(
        "accept_page",
        "Accept the &page, go to the next",
        lambda w: w.night.editing.accept_page(),
        "Shift+Return; Shift+Enter; V; Num++",
        Needs.UNGUIDED,
    ),
    edit(
        "accept",
        "&Accept the phase, go to the next",
        lambda w: w.night.editing.accept(),
        "Return; Enter",
    ),
    edit(
        "reject",
        "&Reject",
        lambda w: w.night.editing.reject(),
        "Del; Backspace; Q; Num+.; Num+,",
        apart=True,
    ),
    *map(_retype, Subtype),
    detect(
        "near_miss",
        "Add the &near miss or burst",
        lambda w: w.night.editing.accept_near_miss(),
        "A; Num+8",
    ),
    edit(
        "add",
        "A&dd a phase at the cursor",
        lambda w: w.night.editing.add_at_cursor(),
        "I; Ins; Num+5",
    ),
    *submenu(
        "&Edges",
        edit("split", "&Split at the cursor", lambda w: w.night.editing.split(), "S; Num+/"),
        edit("merge", "&Merge with the next", lambda w: w.night.editing.merge(), "M; Num+*"),
        edit(
            "set_onset",
            "Set the &onset at the cursor",
            lambda w: w.night.editing.set_onset(),
            "B; [; Num+7",
        ),
        edit(
            "set_end",
            "Set the &end at the cursor",
            lambda w: w.night.editing.set_end(),
            "E; ]; Num+9",
        ),
        _nudge("onset_earlier", "Onset 0.5 s earlier", -1, 0, "Ctrl+Left"),
        _nudge("onset_later", "Onset 0.5 s later", 1, 0, "Ctrl+Right"),
        _nudge("end_earlier", "End 0.5 s earlier", 0, -1, "Alt+Left"),
        _nudge("end_later", "End 0.5 s later", 0, 1, "Alt+Right"),
    ),
    edit("undo", "&Undo", lambda w: w.night.editing.undo(), "Ctrl+Z; Num+0", apart=True),
    edit("redo", "Redo", lambda w: w.night.editing.redo(), "Ctrl+Shift+Z; Ctrl+Y"),
    Action(
        "guided",
        "&Guided review: estimate the CAP figures",
        lambda w: w.night.guiding.toggle(),
        "Ctrl+G",
        Needs.EDITING,
        lambda w: w.night.session.guided,
        apart=True,
    ),
    Action(
        "show_estimate",
        "Show the estimated ra&te",
        lambda w: w.night.guiding.toggle_rate(),
        "T",
        Needs.GUIDED,
        lambda w: w.night.session.model.shows_rate,
    ),
]

MARK = [
    night(
        "comment",
        "&Comment on the phase, or answer a colleague…",
        lambda w: w.night.remarking.comment(),
        "C",
    ),
    night(
        "comment_time",
        "Comment on the &time at the cursor…",
        lambda w: w.night.remarking.comment(on_time=True),
        "Shift+C",
    ),
    night(
        "flag",
        "&Flag the phase for a colleague, or unflag it",
        lambda w: w.night.remarking.toggle_flag(),
        "F",
    ),
    night(
        "flag_time",
        "Flag the time at the c&ursor, or unflag it",
        lambda w: w.night.remarking.toggle_flag(on_time=True),
        "Shift+F",
    ),
    night("next_flag", "&Next flag", lambda w: w.night.remarking.go_to_next(True), "J", apart=True),
    night(
        "previous_flag",
        "&Previous flag",
        lambda w: w.night.remarking.go_to_next(True, backwards=True),
        "Shift+J",
    ),
    night(
        "next_comment", "Next c&omment or flag", lambda w: w.night.remarking.go_to_next(False), "K"
    ),
    edit(
        "unscorable",
        "Mark the &epoch as unscorable, or unmark it",
        lambda w: w.night.remarking.toggle_unscorable(),
        "X",
        apart=True,
    ),
    edit(
        "unscorable_stretch",
        "Begin or end an unscorable &stretch at the cursor",
        lambda w: w.night.remarking.mark_stretch(),
        "Shift+X",
    ),
]

GO = [
    move("next_phase", "&Next phase", lambda w: w.night.navigation.step(True), "N; Down; Num+6"),
    move(
        "previous_phase",
        "&Previous phase",
        lambda w: w.night.navigation.step(False),
        "P; Up; Num+4",
    ),
    night("doubtful", "Most do&ubtful phase, or another question", commands.most_doubtful, "U"),
    move(
        "next_page",
        "Next page",
        lambda w: w.night.navigation.turn(1),
        "PgDown; Space",
        apart=True,
    ),
    move(
        "previous_page",
        "Previous page",
        lambda w: w.night.navigation.turn(-1),
        "PgUp; Shift+Space",
    ),
    move("scroll_on", "Scroll on", lambda w: w.night.navigation.scroll(1), "Right"),
    move("scroll_back", "Scroll back", lambda w: w.night.navigation.scroll(-1), "Left"),
    night("start", "Start of the night", lambda w: w.night.navigation.jump(0), "Home"),
    night(
        "end",
        "End of the night",
        lambda w: w.night.navigation.jump(w.night.session.state.duration_ms),
        "End",
    ),
    *submenu(
        "Move the &cursor",
        _cursor("cursor_on", "Cursor 0.5 s on", _NUDGE_MS, "Shift+Right"),
        _cursor("cursor_back", "Cursor 0.5 s back", -_NUDGE_MS, "Shift+Left"),
        _cursor("cursor_far_on", "Cursor 3 s on", _STRIDE_MS, "Ctrl+Shift+Right"),
        _cursor("cursor_far_back", "Cursor 3 s back", -_STRIDE_MS, "Ctrl+Shift+Left"),
    ),
]

_STAGE_KEYS = (*(_digit(number, "Ctrl+") for number in range(6)), "Ctrl+6; Ctrl+T", "")
STAGES = list(map(_restage, Stage, _STAGE_KEYS))


# -- The menus and the toolbar.

_BANNER_KEYS = ("F2", "F3", "F4", "F6")


def _take(scorer: int) -> Action:
    """The digits 1 to 3 are the subtypes, so the scorers begin at 4."""
    return Action(
        f"take_{scorer}",
        f"Scorer {scorer}",
        lambda w: w.night.settling.take(scorer - 1),
        _digit(scorer + 3),
        Needs.CONSENSUS,
    )


def _banner_button(index: int) -> Action:
    return night(
        f"banner_{index + 1}",
        f"Press the banners' button {index + 1}",
        lambda w: w.night.notices.press(index),
        _BANNER_KEYS[index],
    )


def _theme(theme: str) -> Action:
    return Action(
        f"theme_{theme}",
        f"{theme.capitalize()} theme",
        lambda w: w.settings.change(theme=theme),
        needs=Needs.NOTHING,
        is_on=lambda w: w.settings.now.theme == theme,
    )


MENUS: dict[str, list[Action]] = {
    "&File": [
        always("open", "&Open…", commands.choose_and_open, "Ctrl+O"),
        always("folder", "Open a &folder…", lambda w: w.choose_folder(), "Ctrl+Shift+O"),
        night("next_night", "Open the &next night in the folder", commands.open_next, "Ctrl+N"),
        night("close", "&Close the night", lambda w: w.close_night(), "Ctrl+W"),
        night("export", "&Export…", commands.export, "Ctrl+E", apart=True),
        night("report", "PDF &report…", commands.report, "Ctrl+P"),
        always("reviewer", "Re&viewer's name…", commands.change_reviewer, apart=True),
        *submenu(
            "&More",
            always("demo", "Open the simulated &demo night", lambda w: w.open_path(None)),
            night("save_image", "Save the page as an &image…", commands.save_image, "Ctrl+I"),
            night(
                "save_elsewhere",
                "&Save the review elsewhere…",
                lambda w: w.night.saving.save_elsewhere(),
            ),
            edit("units", "Correct a channel's &unit…", lambda w: w.night.advising.correct_units()),
            night(
                "warnings",
                "&What was repaired on opening",
                lambda w: w.night.notices.list_warnings(),
            ),
        ),
        always("quit", "&Quit", lambda w: w.close(), "Ctrl+Q", apart=True),
    ],
    "&Review": REVIEW,
    "&Mark": MARK,
    "&Go": GO,
    "&View": [
        move("larger", "Larger traces", lambda w: w.night.viewing.step_gain(larger=True), "+; ="),
        move("smaller", "Smaller traces", lambda w: w.night.viewing.step_gain(larger=False), "-"),
        night(
            "shorter_page",
            "Shorter page",
            lambda w: w.night.viewing.step_page_length(-1),
            "Ctrl++; Ctrl+=",
        ),
        night(
            "longer_page", "Longer page", lambda w: w.night.viewing.step_page_length(1), "Ctrl+-"
        ),
        Action(
            "ruler",
            "&Ruler",
            lambda w: w.night.viewing.toggle_ruler(),
            "R",
            is_on=lambda w: w.night.eeg.measuring,
            apart=True,
        ),
        night("escape", "Cancel the drag, put the ruler away", commands.escape, "Esc"),
        *submenu(
            "&Montage",
            night(
                "montage", "Edit the &montage…", lambda w: w.night.viewing.edit_montage(), "Ctrl+M"
            ),
            night(
                "delete_montage", "Delete this montage", lambda w: w.night.viewing.delete_montage()
            ),
            switch("negative_up", "&Negative up"),
            night("calibrate", "&Calibrate the screen…", lambda w: w.night.viewing.calibrate()),
        ),
        *submenu(
            "&Show",
            switch("show_guides", "±37.5 µV &lines", "G"),
            switch("show_near_misses", "Near misses"),
            switch("show_events", "Other &events"),
            switch("show_spectrogram", "Whole-night &spectrogram"),
            switch("show_side_panel", "Side &panel", "F9"),
            switch("show_descriptors", "&Descriptors", "F8"),
        ),
        *submenu("&Theme", *map(_theme, THEMES)),
        *submenu(
            "&Banners",
            *map(_banner_button, range(len(_BANNER_KEYS))),
            night(
                "close_banner",
                "Close the first banner",
                lambda w: w.night.notices.close_first(),
                "Shift+Esc",
            ),
        ),
    ],
    "&Detect": [
        detect("detect", "&Detect again", lambda w: w.night.detecting.run(), "F5"),
        detect("detector", "&Method and sensitivity…", commands.tune_detector, "Ctrl+D"),
        detect(
            "more", "More sensitive", lambda w: w.night.detecting.step_sensitivity(0.05), "Ctrl+Up"
        ),
        detect(
            "fewer",
            "Less sensitive",
            lambda w: w.night.detecting.step_sensitivity(-0.05),
            "Ctrl+Down",
        ),
        night("signal_check", "Check the &signal…", lambda w: w.night.signal_button.explain()),
        detect("accept_above", "Accept all above a &confidence…", commands.accept_in_bulk),
        switch("learn_as_you_go", "Learn as I &go", apart=True),
        *submenu(
            "M&odels",
            detect(
                "learn",
                "&Learn from my corrections now",
                lambda w: w.night.learning.learn(),
                "Ctrl+L",
            ),
            night(
                "save_learnt",
                "&Save what was learnt as a model…",
                lambda w: w.night.learning.save_model(),
            ),
            detect("use_model", "Use a &model…", lambda w: w.night.detecting.use_model()),
            always("train", "&Train a model…", commands.train),
            night("head_maps", "&Head maps of a subspace model…", commands.head_maps),
        ),
    ],
    "&Stages": [
        edit("load_stages", "&Load stages…", lambda w: w.night.loading.staging.choose_file()),
        edit(
            "shift_stages",
            "Check the stage file's &import…",
            lambda w: w.night.loading.staging.preview(),
        ),
        edit(
            "auto_stage",
            "Stage &automatically",
            lambda w: w.night.loading.staging.stage_automatically(),
        ),
        edit("lights", "Li&ghts off and on…", commands.set_lights),
        *submenu("&Score the epoch", *STAGES),
    ],
    "&Compare": [
        night(
            "load_scoring",
            "&Load other scorings or events…",
            lambda w: w.night.loading.load_files(),
            "Ctrl+R",
        ),
        compare(
            "disagreement",
            "Next &disagreement",
            commands.next_difference,
            "D",
        ),
        compare(
            "last_disagreement",
            "&Previous disagreement",
            lambda w: commands.next_difference(w, backwards=True),
            "Shift+D",
        ),
        compare(
            "adopt",
            "Take the &other scorer's version",
            commands.take_other_version,
            "O",
        ),
        *submenu(
            "&More",
            switch("show_automatic", "Untouched &automatic scoring as a lane"),
            detect(
                "method_lane", "Another &method as a lane…", lambda w: w.night.detecting.add_lane()
            ),
            compare(
                "shift_lane",
                "Check the compared scoring's import…",
                lambda w: w.night.loading.preview_compared(),
            ),
            compare(
                "remove_lane",
                "&Remove the compared scoring",
                lambda w: w.night.loading.remove_compared(),
            ),
            detect(
                "start_from",
                "&Start the review from a scoring…",
                lambda w: w.night.loading.starting.choose_file(),
            ),
        ),
        Action(
            "blind",
            "Score &blind",
            lambda w: w.night.scorers.toggle_blind(),
            "Ctrl+B",
            Needs.UNGUIDED,
            lambda w: w.night.session.blind,
            apart=True,
        ),
        Action(
            "open_blind",
            "Open &new nights blind",
            lambda w: w.settings.change(blind=not w.settings.now.blind),
            needs=Needs.NOTHING,
            is_on=lambda w: w.settings.now.blind,
        ),
        Action(
            "sign_off",
            "Si&gn off, or reopen",
            lambda w: w.night.scorers.toggle_sign_off(),
            "Ctrl+Shift+S",
            is_on=lambda w: bool(w.night.session.review.signed_off),
        ),
        night("settle", "S&ettle the differences…", settle, "Ctrl+Shift+D"),
        *submenu(
            "&Take a version",
            *map(_take, range(1, 7)),
            Action(
                "take_none",
                "No phase",
                lambda w: w.night.settling.take(None),
                _digit(0),
                Needs.CONSENSUS,
            ),
        ),
    ],
    "&Help": [
        always("manual", "&Manual", commands.manual, "F1"),
        always("search", "&Search the commands and the manual…", commands.search, "Ctrl+F"),
        always("keys", "&Keys…", lambda w: w.edit_keys(), "Ctrl+K"),
        always("about", "&About capviewer", commands.about),
    ],
}

#: The toolbar's buttons, with their short labels.
TOOLBAR = {
    "accept_page": "Accept page", "reject": "Reject", "as_A1": "A1", "as_A2": "A2", "as_A3": "A3",
    "undo": "Undo",
}  # fmt: skip
#: What a right click on the page offers, above the stages.
CONTEXT_MENU = (
    "accept", "reject", "as_A1", "as_A2", "as_A3", "split", "merge", "set_onset", "set_end", "add",
    "near_miss", "adopt", "comment", "comment_time", "flag", "unscorable",
)  # fmt: skip
