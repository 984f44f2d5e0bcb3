"""For the scripts that the `start` fixture runs."""


def output(process):
    printed, errors = process.communicate(timeout=60)
    assert process.returncode == 0, errors
    return printed, errors
