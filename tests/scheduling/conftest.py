import pytest


@pytest.fixture(autouse=True)
def short_search(request, monkeypatch):
    """The search takes a small share of its steps, unless a test asks for `full_effort`. No clock ends it."""
    monkeypatch.setattr("optfpr.planning.schedule.DEFAULT_SECONDS", 1000.0)
    if "full_effort" not in request.fixturenames:
        monkeypatch.setattr("optfpr.scheduling.search.MOST_WORK", 80_000)
        monkeypatch.setattr("optfpr.scheduling.starts.COVERS_IN_WEEKS", (0.25, 0.5, 2, 4))
        monkeypatch.setattr("optfpr.scheduling.starts.CATCHING_UP_COVERS", (0.6,))
