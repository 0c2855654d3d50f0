import re

import pytest

from rollsim.base.errors import InputError
from rollsim.data.examples import study_text
from rollsim.data.reading.text import decode
from rollsim.studies.study import load_study


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_give_the_same_text(encoding, line_end):
    text = 'name = "Año eólico, 5 €"\n\nseed = 1\n'
    assert decode(text.replace("\n", line_end).encode(encoding), "study.toml") == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        'name = "PRODUÇÃO"\n',
        "time,€\n2024-01-01T00:00Z,0\n2024-01-01T01:00Z,1\n",
        "¿Qué año?\n",
        "——— Évora ———\nData;Preço\n",
        "Data;Hora;Preço\n" + "01/01/2024;1;1,5 PRODUÇÃO\n" * 100,
    ],
    ids=range(5),
)
def test_a_few_spanish_or_portuguese_words_are_enough(text, encoding):
    """Left to its own scores, charset-normalizer misreads such files. An odd length rules out UTF-16, so try both."""
    assert [decode(each.encode(encoding), "farm.csv", []) for each in (text, f"{text}\n")] == [text, f"{text}\n"]


@pytest.mark.parametrize("content", [b"\xef\xbb\xbfa\xf1o", b"seed = 1\n\0", b"name = \x81\n"])
def test_text_that_breaks_its_own_mark_or_fits_no_encoding_is_refused(content):
    with pytest.raises(InputError, match=r"study\.toml is not text"):
        decode(content, "study.toml")


@pytest.mark.parametrize(
    ("encoding", "named"), [("utf-8-sig", []), ("cp1252", ["WINDOWS-1252"]), ("utf-16", ["UTF-16"])]
)
def test_a_table_that_is_not_utf_8_gets_a_note(read, encoding, named):
    table = read("time,eólica\n2024-01-01T00:00Z,1\n2024-01-01T01:00Z,2\n".encode(encoding))
    assert table.to_dict("list") == {"eolica": [1, 2]}
    assert re.findall(r"farm\.csv: it is not UTF-8, and is read as (.*?);", " ".join(table.attrs["notes"])) == named


def test_a_study_that_is_not_utf_8_gets_a_warning(tmp_path, caplog):
    (tmp_path / "study.toml").write_bytes(study_text("spain").replace('name = "', 'name = "Año ').encode("cp1252"))
    assert load_study(tmp_path).settings.name.startswith("Año ")
    assert "study.toml: it is not UTF-8, and is read as WINDOWS-1252" in caplog.text
