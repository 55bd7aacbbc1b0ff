import pytest

from vaxfield.output.files import atomically


def test_a_failed_write_leaves_the_old_file(write):
    path = write("old")
    with pytest.raises(KeyboardInterrupt), atomically(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in path.parent.iterdir()] == ["old"]
