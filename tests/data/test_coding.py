"""Which value is the event, and which arm is the control."""

import pandas as pd
import pytest

from tsbr import InputError, Trial, TsbrWarning


def recoded(frame, name, event, censored):
    values = [event if flag else censored for flag in frame["event"]]
    return frame.drop(columns="event").assign(**{name: values})


@pytest.mark.parametrize(
    ("name", "event", "censored"),
    [
        ("os", 1.0, 0.0),
        ("os", True, False),
        ("os", "TRUE", "false"),
        ("os", " Yes", "NO "),
        ("os", "Y", "N"),
        ("os", "Dead", "Alive"),
        ("os", "1:DECEASED", "0:LIVING"),
        ("os", "1:Recurred/Progressed", "0:DiseaseFree"),
        ("os", "0=dead", "1=alive"),
        ("censor", "event", "censored"),
        ("CNSR", 0, 1),
        ("cnsr", "0", "2"),
        ("os", "1:Complete response", "0:No response"),
        ("recent_event", 1, 0),
        ("relapse_free_survival_event", 1, 0),
    ],
)
def test_understood_codings(frame, expect_clean, name, event, censored):
    expect_clean(Trial.from_frame(recoded(frame, name, event, censored), event=name))


@pytest.mark.parametrize(
    ("name", "event", "censored"),
    [
        ("os", 2, 1),
        ("os", 1, 2),
        ("os", 1, -1),
        ("os", "relapse", "well"),
        ("os", "0:relapse", "1:censored"),
        ("os", "0:progressed", "1:progression-free"),
        ("os", "0:dead of disease", "1:other"),
        ("os", "0:verstorben", "1:lebend"),
        *((name, 1, 0) for name in ("CENSOR", "censrec", "os_cen", "alive", "event_free")),
        *((name, "no", "yes") for name in ("event_free_flag", "EventFreeYN", "survival", "surv")),
        *((name, 1, 0) for name in ("survived_without_event", "free_of_event")),
        ("status (1=alive)", 0, 1),
        ("Censored", "no", "yes"),
        ("CNSR", False, True),
    ],
)
def test_other_codings_are_asked_for(frame, expect_clean, name, event, censored):
    data = recoded(frame, name, event, censored)
    with pytest.raises(InputError, match="event_value=") as error:
        Trial.from_frame(data, event=name)
    assert f"'{event}' (5 rows)" in str(error.value)
    assert f"'{censored}' (3 rows)" in str(error.value)
    expect_clean(Trial.from_frame(data, event=name, event_value=event))
    expect_clean(Trial.from_frame(data, event=name, censored_value=str(censored)))


def test_three_values_need_a_choice(frame, expect_clean):
    frame["event"] = [1, 0, 2, 1, 0, 2, 0, 1]
    with pytest.raises(InputError, match="has 3 different values"):
        Trial.from_frame(frame)
    expect_clean(Trial.from_frame(frame, event_value=[1, 2]))
    expect_clean(Trial.from_frame(frame, censored_value=0))
    assert Trial.from_frame(frame.assign(arm=[0] * 4 + [1] * 4), event_value=2).event.sum() == 2


def test_a_coding_against_the_convention_is_obeyed_with_a_warning(frame):
    with pytest.warns(TsbrWarning, match="reverse"):
        trial = Trial.from_frame(frame, event_value=0)
    assert trial.event.tolist() == (frame["event"] == 0).tolist()


@pytest.mark.parametrize("given", [{"censored_value": 1}, {"event_value": 1}])
def test_part_of_the_cdisc_rule_is_obeyed_with_a_warning(frame, given):
    data = frame.drop(columns="event").assign(CNSR=[0, 0, 1, 1, 2, 2, 0, 0], arm=[0, 1] * 4)
    with pytest.warns(TsbrWarning, match="differs from what its name"):
        Trial.from_frame(data, **given)


def test_a_trial_without_censoring_accepts_the_absent_zero(frame):
    assert Trial.from_frame(frame.assign(event=1), censored_value=0).event.all()


def with_arms(frame, control, treated, name="arm"):
    values = [control if label == "Placebo" else treated for label in frame["arm"]]
    return frame.drop(columns="arm").assign(**{name: values})


@pytest.mark.parametrize(
    "arms",
    [
        (0, 1),
        (False, True),
        ("No", "Yes"),
        ("PBO + chemo", "Drug + chemo"),
        ("erlotinib_placebo", "erlotinib_x"),
        ("Control group", "A"),
        ("Matching placebo 10 mg", "Drug"),
        ("letrozole_plus_placebo", "letrozole_plus_ribociclib"),
        ("placebo", "non-placebo"),
        ("None", "Aspirin"),
        ("B: Placebo", "A: Drug"),
        ("Arm B - Control", "Arm A"),
        ("Usual care (2)", "Exercise (1)"),
    ],
)
def test_an_evident_control(frame, expect_clean, arms):
    expect_clean(Trial.from_frame(with_arms(frame, *arms)), labels=tuple(map(str, arms)))


@pytest.mark.parametrize(
    ("name", "arms"),
    [
        ("arm", (2, 1)),
        ("arm", ("B", "A")),
        ("arm", ("N", "T")),
        ("arm", ("standard", "tight control")),
        ("arm", ("A + placebo", "B + placebo")),
        ("arm", ("Chemotherapy", "Ribociclib + placebo")),
        ("arm", ("Chemotherapy", "Drug without placebo")),
        *((name, (1, 0)) for name in ("placebo", "control_flag", "ctrl_yn", "on_control")),
        ("is_control", (True, False)),
    ],
)
def test_any_other_control_is_asked_for(frame, expect_clean, name, arms):
    data, labels = with_arms(frame, *arms, name), tuple(map(str, arms))
    with pytest.raises(InputError, match=r"\(4 rows\).*Add control="):
        Trial.from_frame(data, arm=name)
    expect_clean(Trial.from_frame(data, arm=name, control=arms[0]), labels=labels)
    expect_clean(Trial.from_frame(data, arm=name, treated=labels[1].lower()), labels=labels)


def test_factor_order_names_the_control_unless_a_label_does(frame, expect_clean):
    data = with_arms(frame, "Z", "A")
    data["arm"] = pd.Categorical(data["arm"], ["unused", "Z", "A"])
    expect_clean(Trial.from_frame(data), labels=("Z", "A"))
    expect_clean(Trial.from_frame(frame.astype({"arm": "category"})))


@pytest.mark.parametrize(
    "arms", [("Standard", "A"), ("Z", "Experimental"), ("Placebo + chemo", "Drug"), ("BSC", "New")]
)
def test_an_order_that_the_labels_speak_against_is_asked_about(frame, expect_clean, arms):
    data = with_arms(frame, *arms)
    in_order = data.astype({"arm": pd.CategoricalDtype(arms)})
    expect_clean(Trial.from_frame(in_order), labels=arms)
    with pytest.raises(InputError, match="Add control="):
        Trial.from_frame(data.astype({"arm": pd.CategoricalDtype(arms[::-1])}))


def test_further_arms_are_listed_and_then_left_out(frame, expect_clean):
    data = pd.concat([frame, frame.assign(arm="C", time="unusable", event=7)])
    with pytest.raises(InputError, match=r"3 arms: 'C' \(8 rows\).*treated="):
        Trial.from_frame(data, control="Placebo")
    trial = Trial.from_frame(data, control="Placebo", treated="Médicament B")
    expect_clean(trial)
    assert (trial.reading.other_arms, trial.reading.dropped) == (8, 0)


def test_a_misspelt_arm_is_not_left_out_in_silence(frame):
    frame.loc[1, "arm"] = "Placbo"
    with pytest.warns(TsbrWarning, match="'Placbo'"):
        Trial.from_frame(frame, control="Placebo", treated="Médicament B")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"event_value": 1, "censored_value": 0}, "not both"),
        ({"event_value": 2}, r"'2' is not a value of column 'event', which has '0' \(3 rows\)"),
        ({"censored_value": "alive"}, "'alive' is not a value"),
        ({"control": "Plaecbo"}, "'Plaecbo' is not a value.*'Placebo'"),
        ({"control": "Placebo", "treated": "PLACEBO"}, "are both 'Placebo'"),
        ({"where": "arm=Placebo"}, "only one arm"),
    ],
)
def test_impossible_choices(frame, options, message):
    with pytest.raises(InputError, match=message):
        Trial.from_frame(frame, **options)
