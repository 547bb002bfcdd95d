import pytest
from nightgram.deploy.workspaces import deployed
from nightgram.errors import SettingsError


def test_each_variable_adds_a_workspace_with_names_of_its_own():
    found = deployed(
        {"NIGHTGRAM_WORKSPACE_PT_BR": "s3://b/pt", "NIGHTGRAM_WORKSPACE": "en", "NIGHTGRAM_WORKSPACES": "no"}
    )
    assert [(each.location, each.named("nightly"), each.asset) for each in found.values()] == [
        ("en", "nightly", "nightgram_release"),
        ("s3://b/pt", "nightly_pt_br", "nightgram_release_pt_br"),
    ]


def test_named_workspaces_need_no_default():
    assert list(deployed({"NIGHTGRAM_WORKSPACE_DE": "de", "NIGHTGRAM_WORKSPACE": ""})) == ["de"]


def test_with_none_the_default_says_what_to_set():
    with pytest.raises(SettingsError, match="Set NIGHTGRAM_WORKSPACE"):
        _ = deployed({})["default"].location


@pytest.mark.parametrize("ending", ["", "A B", "DEFAULT", "de", "X" * 61])
def test_a_bad_or_taken_name_is_left_out_with_a_warning(ending, caplog):
    good = {"NIGHTGRAM_WORKSPACE": "en", "NIGHTGRAM_WORKSPACE_DE": "de"}
    assert deployed({**good, f"NIGHTGRAM_WORKSPACE_{ending}": "other"}) == deployed(good)
    assert f"NIGHTGRAM_WORKSPACE_{ending} is ignored" in caplog.text
