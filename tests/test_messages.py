import pytest

from varexp import InputError, messages, restore
from varexp.messages import reporting, tracked


def test_nested_loops_share_the_whole():
    seen = []
    with reporting(seen.append):
        for count in tracked([2, 0]):
            assert list(tracked(range(count))) == list(range(count))
    assert seen == [0.25, 0.5, 1]


def test_the_listener_hears_nothing_after_its_block():
    seen = []
    with pytest.raises(KeyError), reporting(seen.append):
        next(tracked("ab"))
        raise KeyError
    assert (list(tracked("ab")), seen) == (["a", "b"], [])


def test_without_a_terminal_the_bar_is_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(messages, "_SECONDS_BETWEEN_LINES", 0)
    monkeypatch.setattr(messages._log, "propagate", False)
    monkeypatch.setattr(messages._log, "handlers", [])
    with reporting(True):
        list(tracked("abcd"))
    assert capsys.readouterr().err.startswith("25% done.\n50% done, about 0:00:00 remaining.\n")


def test_what_cannot_listen_is_refused():
    with pytest.raises(InputError, match="progress"):
        restore([[0.0, 1.0]], progress="yes")
