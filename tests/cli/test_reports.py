"""A report is an extra: it never costs the answer."""

from irslink import examples

from tests.cli.test_cli import irslink  # noqa: F401


def test_a_failed_report_does_not_withhold_the_answer(irslink, tmp_path):  # noqa: F811
    (tmp_path / "full.html").symlink_to("/dev/full")
    status, _, errors = irslink("budget", examples.files()["train"], "--report", "full.html", "-o", "out.csv")
    assert status == 1
    assert "No space left" in errors
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 502
