from processes import of_this_test

TESTS = """
import pytest

@pytest.fixture(scope="session")
def shared(rdv_session_cluster):
    return rdv_session_cluster("ring:3")

def test_passes(rdv_cluster):
    assert rdv_cluster("ring:3").launch(["1@0", "2@1"])

def test_own(rdv_cluster):
    assert not rdv_cluster("path:3").launch(["1@0", "2@2"])

def test_shared(shared):
    assert not shared.launch(["1@0", "2@2"])
"""


def test_only_a_failure_keeps_logs_and_replays_and_all_clusters_go(pytester, monkeypatch, tmp_path):
    pytester.makepyfile(TESTS)
    outcome = pytester.runpytest_subprocess("--rdv-keep", "kept")
    outcome.assert_outcomes(passed=1, failed=2)
    outcome.stdout.fnmatch_lines(["*the last logs of*", "node 2 | *attached to the clock*"] * 2)
    own, shared = sorted((pytester.path / "kept").iterdir())
    for folder, test in [(own, "test_own"), (shared, "test_shared")]:
        assert test in folder.name
        assert "clock | " in (folder / "logs.txt").read_text()
        assert "</html>" in (folder / "run-1.html").read_text()
        assert str(folder / "run-1.html") in outcome.outlines
    monkeypatch.chdir(tmp_path)
    assert of_this_test() == []
