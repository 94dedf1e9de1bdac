import os

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")


@pytest.fixture(autouse=True)
def _own_profile(tmp_path_factory, monkeypatch):
    """No test reads or changes the letterhead of whoever runs it."""
    folder = str(tmp_path_factory.mktemp("profile"))
    for name in ("XDG_CONFIG_HOME", "APPDATA"):
        monkeypatch.setenv(name, folder)
