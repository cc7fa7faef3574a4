"""Scenario files, and the files that they name, as Windows and web pages leave them."""

import pytest
from support import scenario

import pybalance
from pybalance import InputError
from pybalance.tables.toml import read_toml


def test_no_break_spaces_are_spaces_outside_quotes(tmp_path):
    text = "name\xa0=\u202f'a\xa0b' # it's\n\xa0\n[pack]\u200b\n\xa0\xa0soc = [0.5,\xa00.6]\u3000\n"
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    assert read_toml(tmp_path / "a.toml") == {"name": "a\xa0b", "pack": {"soc": [0.5, 0.6]}}


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Prüfstand Größe 3", "cp1252"),
        ("Été à 25 °C – été", "cp1252"),
        ("ÜBERPRÜFUNG", "cp1252"),
        ("Configuração nº 2", "cp1252"),
        ("Ogniwa Łódź, ładowanie", "cp1250"),
        ("Тест", "cp1251"),
        ("Балансировка ячеек", "cp1251"),
        ("стенд 3", "cp1251"),
        ("测试方案", "gbk"),
        ("储能柜", "gbk"),
        ("方案A", "gbk"),
        ("測試方案", "big5"),
        ("テスト", "cp932"),
        ("セルバランス試験", "cp932"),
        ("배터리 팩", "cp949"),
    ],
    ids=lambda value: ascii(value),
)
def test_a_name_in_a_legacy_code_page(tmp_path, name, encoding):
    (tmp_path / "a.toml").write_bytes(f'name = "{name}"\n'.encode(encoding))
    assert read_toml(tmp_path / "a.toml") == {"name": name}


def test_a_code_page_in_doubt_matters_only_outside_comments(tmp_path):
    (tmp_path / "a.toml").write_bytes("format = 1 # 가나\n".encode("cp949"))
    assert read_toml(tmp_path / "a.toml") == {"format": 1}
    (tmp_path / "a.toml").write_bytes('format = 1\nname = "가나"\n'.encode("cp949"))
    with pytest.raises(InputError, match=r"line 2.*cp949.*UTF-8"):
        read_toml(tmp_path / "a.toml")


def test_a_python_file_with_its_suffix_in_capitals(tmp_path):
    (tmp_path / "IDLE.PY").write_text("class Idle:\n    def control(self, seen):\n        return None\n")
    assert pybalance.run(scenario("bleed", f"{tmp_path / 'IDLE.PY'}:Idle")).summary["loss_j"] < 0.01


BARE = """model Bare
  extends PyBalance.Plants.PartialAveraged(final nChannels = 0);
equation
  balancerLoss = fill(0, size(balancerLoss, 1));
  balancerStored = 0;
end Bare;
"""


@pytest.mark.parametrize("toolchain", ["builtin", "hybrid"])
def test_a_modelica_file_with_its_suffix_in_capitals(tmp_path, request, toolchain):
    if toolchain == "hybrid":
        request.getfixturevalue("omc")
    (tmp_path / "Bare.MO").write_text(BARE)
    plant = {"model": "Bare", "file": tmp_path / "Bare.MO", "toolchain": toolchain}
    assert pybalance.run(scenario(plant=plant)).summary["end_time_s"] == 60
