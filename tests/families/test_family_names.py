import pytest

import symcop as sc


@pytest.mark.parametrize("name", ["cot", "cot-90", "survival-cot", "cot+gumbel", "cot(theta=2)"])
def test_an_unknown_name_says_how_to_pass_a_typed_family(name):
    with pytest.raises(ValueError, match=r"unknown family 'cot'.*mine\.rotate\(90\).*mine\.toml-90"):
        sc.family(name)


def test_survival_goes_with_a_nested_family():
    assert sc.family("survival-nested-gumbel") == sc.family("nested-gumbel-180")


def test_a_folder_does_not_hide_the_family_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("nested-gumbel", "clayton+gumbel"):
        before = sc.family(name)
        (tmp_path / name).mkdir()
        assert sc.family(name) == before
