"""What the Report step says of an open file that has no report."""

from isofield.app.model.step import Step


def test_the_report_step_says_why_a_file_of_no_kind_has_no_report(launch, until, tmp_path):
    path = tmp_path / "slow.csv"
    rows = [f"{index / 2},{index % 7},{index % 5}" for index in range(200)]
    path.write_text("\n".join(["time [s],EGG1,EGG2", *rows]))
    console = launch(path, ready=False, unit="mV")
    until(lambda: console.model.file.is_open)
    console.workflow.go_to(Step.REPORT)
    panel = console.window.panels.report
    assert "does not say what kind of exam it is" in panel.pages.message
    assert not panel.save_button.isEnabled()
