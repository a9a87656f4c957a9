import pytest

from coldroute.cli.main import main

pytest_plugins = ["tests.fixtures.town", "tests.fixtures.capture", "tests.fixtures.outputs"]


@pytest.fixture
def cli(capsys):
    """Run a command, and return its exit code, standard output and standard error."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code, *capsys.readouterr()

    return run
