import pytest

from swarmcore.core.errors import InputError
from swarmcore.study.design import read_design


@pytest.fixture
def design(tmp_path):
    (tmp_path / "day 1").mkdir()
    for name in ("a.mp4", "day 1/bé.mp4"):
        (tmp_path / name).touch()

    def read(text, encoding="utf-8"):
        (tmp_path / "design.csv").write_bytes(text.encode(encoding))
        return read_design(tmp_path / "design.csv")

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("input,condition\na.mp4,5 µM\nday 1/bé.mp4,5 µM\n", "utf-8"),
        ("sep=;\r\nInput ;CONDITION;\r\n;;\r\na.mp4; 5 µM;\r\nday 1\\bé.mp4;5  µm;\r\n", "cp1252"),
        ('My input, by condition\n\ncondition\tinput\n"5 µM"\ta.mp4\n5 µM\tday 1/be\u0301.mp4', "utf-16"),
    ],
)
def test_designs_are_read_as_spreadsheets_save_them(design, text, encoding):
    rows = design(text, encoding)
    assert [(row.clip.footage.name, row.condition) for row in rows] == [("a.mp4", "5 µM"), ("bé.mp4", "5 µM")]


def test_settings_may_have_decimal_commas(design):
    (row,) = design("input;condition;dose;set:pixel_size;set:frame_rate\na.mp4;0,5 mM;1,5;1,250;2,5 min")
    assert row.settings == {"pixel_size": "1.250", "frame_rate": "2.5 min"} and row.condition == "0,5 mM"
    with pytest.raises(InputError, match="decimals or thousands"):
        design('input,condition,set:pixel_size\na.mp4,x,"1,250"')


def test_genotypes_keep_their_case_and_factors_are_kept(design):
    rows = design("input,condition,arena,sex,set:count\na.mp4,Aa,A1,f,2\na.mp4,aa,A2,m,2")
    assert [(row.condition, row.factors["sex"]) for row in rows] == [("Aa", "f"), ("aa", "m")]
    assert rows[0].settings == {"count": "2"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("input,condition\na.mp4,x\n\nb.mp4,y", r"Line 4 of .*there is no file .*b\.mp4"),
        ("input,condition\na.mp4,x\n./a.mp4,y", r"Line 3 of .*a\.mp4 is listed already on line 2"),
        ("input,condition,arena\na.mp4,x,A1\na.mp4,y,a01", r"Line 3 of .*arena a01 of a\.mp4 is listed"),
        ("input,condition,arena\na.mp4,x,\na.mp4,y,A1", r"Line 3 of .*both whole and by arena"),
        ("title\ninput,conditon\na.mp4,x", r"Line 2 of .*'conditon'. Did you mean condition"),
        ("input,condition,arean\na.mp4,x,A1", r"Line 1 of .*Did you mean arena"),
        ("video,group\na.mp4,x", r"Line 1 of .*no column 'input'"),
        ("input,condition\na.mp4,", r"Line 2 of .*has no condition"),
        ("input,condition\na.mp4,0,5", r"Line 2 of .*under no column"),
        ('input,condition\na.mp4,"x\nday 1/bé.mp4,y\n', r"Line 2 of .*never closed"),
        ("input,condition,set:count\na.mp4,x,many", r"Line 2 of .*count must be"),
        ("input,condition\n", "lists no video"),
    ],
)
def test_a_fault_names_its_line(design, text, message):
    with pytest.raises(InputError, match=message):
        design(text)
