import pytest

from rollsim.data.reading.text import decode
from rollsim.errors import InputError


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_give_the_same_text(encoding, line_end):
    text = 'name = "Año eólico, 5 €"\n\nseed = 1\n'
    assert decode(text.replace("\n", line_end).encode(encoding), "study.toml") == text


def test_text_that_breaks_its_own_mark_is_refused():
    with pytest.raises(InputError, match=r"study\.toml is not text"):
        decode(b"\xef\xbb\xbfa\xf1o", "study.toml")
