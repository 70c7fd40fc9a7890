"""Set nbval up for this book whenever pytest runs with ``--nbval``."""

import pytest


def pytest_configure(config: pytest.Config) -> None:
    """Load the plugin on demand, because it imports the whole notebook stack."""
    if config.getoption("nbval", False):
        config.pluginmanager.import_plugin("book.tools.nbval_plugin")
