"""The command `compare`."""

import csv

from support import EXAMPLES, command

VALLEY = EXAMPLES / "valley"


def test_a_study_survives_a_failure_and_resumes(tmp_path):
    study = tmp_path / "study.toml"
    instances = f'instances = [{{ input = "{VALLEY}" }}, {{ input = "later.dow", name = "=later" }}]\n'
    study.write_text(instances + '[settings]\npreset = "extensive"\n[matrix]\nsolver = ["highs", "cuts"]\n')

    def rows():
        with (tmp_path / "study.csv").open(encoding="utf-8-sig") as file:
            return {(row["instance"], row["strategy"]): row for row in csv.DictReader(file)}

    assert "final gap" in command("compare", study).stdout
    before = rows()
    assert "no such file" in before["'=later", "cuts"]["error"]
    (tmp_path / "later.dow").write_text("2 1 1\n1 2 1 9 1\n1 2 4\n")
    assert "2 already" in command("compare", study, "--report", tmp_path / "study.html").stderr
    assert rows()["valley", "cuts"] == before["valley", "cuts"]
    assert float(rows()["'=later", "cuts"]["objective"]) == 5
    assert "final gap" in (tmp_path / "study.html").read_text()
    study.write_text(instances + '[matrix]\ngrouper = ["covr"]\n')
    assert "Did you mean 'cover'" in command("compare", study, status=2).stderr
