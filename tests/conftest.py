import pytest

from tests.support import Workspace, banks


@pytest.fixture(scope="session")
def _rated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rated") / "workspace"
    workspace = Workspace.new(folder, banks_2020=banks(0), banks_2021=banks(1))
    workspace.ok("run")
    return workspace


@pytest.fixture
def rated(_rated, tmp_path):
    """A workspace of one's own in which model m has rated 2020 and 2021."""
    workspace = _rated.copy(tmp_path / "workspace")
    workspace.ok("sql", "SELECT 1")
    return workspace
