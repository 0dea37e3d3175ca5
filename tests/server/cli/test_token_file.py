"""The token that lasts in a file."""

import stat

import pytest

from hertzfall.server.cli.token_file import kept_token
from hertzfall.server.common.errors import UserError
from support.process import posix_only


@posix_only
def test_it_is_made_once_for_its_owner_alone(tmp_path):
    path = tmp_path / "new" / "token"
    assert kept_token(path) == kept_token(path) != kept_token(tmp_path / "other")
    assert (stat.S_IMODE(path.stat().st_mode), list(path.parent.iterdir())) == (0o600, [path])


def test_a_users_own_is_read(tmp_path):
    (tmp_path / "token").write_bytes(b"mine!\r\n")
    assert kept_token(tmp_path / "token") == "mine!"


@pytest.mark.parametrize("content", [b"", b"\n", b"two words", b"\xff\xfe", b"x" * 257])
def test_a_file_with_no_token_is_refused_and_left_alone(tmp_path, content):
    (path := tmp_path / "token").write_bytes(content)
    with pytest.raises(UserError, match="should hold a token"):
        kept_token(path)
    assert path.read_bytes() == content


def test_a_place_that_cannot_hold_it_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(UserError, match=r"cannot keep the token in .*file"):
        kept_token(tmp_path / "file" / "token")
