import pytest

from swarmcore import Example, SwarmError
from swarmscope.cli import main
from tests.teaching.helpers import points, whole

HEADER = "frame,kind,x,y,width,height\n"


def test_examples_come_back_from_their_file(project, tmp_path):
    mask = Example(2, "mask", 20.5, 21.25, 9, 8, ((16, 17.5), (25, 17), (20, 25)))
    examples = (*points(0), whole(0), mask, Example(2, "reject", 50, 60, 4, 4))
    project.add_examples(examples)
    project.save_examples(tmp_path / "e.csv")
    project.remove_examples(examples[:3])
    assert project.load_examples(tmp_path / "e.csv") == []
    assert project.examples == examples


def test_a_spreadsheet_s_form_is_read_and_strays_are_named(project, tmp_path):
    header = "My marks\r\nKind;Frame;X (px);Y (px);Width;Height;Note\r\n"
    text = header + "\r\nPoint;1;20,5;30;12;12;a\r\nbox;1;900;3;8;8\r\n"
    (tmp_path / "e.csv").write_bytes(text.encode("utf-16"))
    (warning,) = project.load_examples(tmp_path / "e.csv")
    assert warning.startswith("Line 5 ") and "left out" in warning
    assert project.examples == (Example(1, "point", 20.5, 30, 12, 12),)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("frame,x,y,width,height\n0,5,5,9,9", 1, "lacks kind"),
        (HEADER + "0,point,5,5,9,9\n0,dot,5,5,9,9", 3, "'dot'"),
        (HEADER + "0,point,five,5,9,9", 2, "'five' is not a number"),
        (HEADER + "0,point,5,5,9", 2, "no height"),
        (HEADER + "0,point,5,5,5,9,9", 2, "7 values"),
        (HEADER + "0.5,point,5,5,9,9", 2, "whole number"),
        (HEADER + "\n16,point,5,5,9,9", 3, "no frame 16"),
        (HEADER + "0,point,5,5,-9,9", 2, "at least 1 pixel"),
        (HEADER + "0,area,50,50,90,90", 2, "no point, box or mask"),
        (HEADER + "0,area,50,50,90,90\n0,point,500,5,9,9", 3, "no marked element lies inside"),
    ],
)
def test_a_fault_names_its_line_and_leaves_no_project(project, tmp_path, capsys, text, line, cause):
    (path := tmp_path / "e.csv").write_text(text)
    with pytest.raises(SwarmError, match=f"^Line {line} of .*{cause}"):
        project.load_examples(path)
    output = tmp_path / "new.swarm"
    assert main(["run", str(project.footage_path), "-o", str(output), "--examples", str(path)]) == 1
    assert f"Line {line} " in capsys.readouterr().err and not output.exists()
