import gzip
from pathlib import Path

import pytest

from gsa.errors import InputError
from gsa.tabular.source import split_sheet
from gsa.tabular.text import decode, read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_text_as_notepad_and_excel_save_it(tmp_path, encoding, newline):
    text = 'seed = 1\nlabel = "Décès – 5 µg ±2°"\n'
    path = tmp_path / "étude 1.toml"
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    assert read_text(path) == text


@pytest.mark.parametrize(("word", "encoding"), [("Смертность", "cp1251"), ("叉弹擦和", "gbk"), ("Décès", "mac_roman")])
def test_another_code_page_is_refused_by_line(word, encoding):
    with pytest.raises(InputError, match=r"t\.csv, line 2: the encoding .* Save it as UTF-8"):
        decode(f"label\n{word}\n".encode(encoding), "t.csv")


def test_a_missing_or_huge_file_is_refused(tmp_path):
    (tmp_path / "ranges.csv").write_bytes(gzip.compress(b"a", mtime=0) * 10)
    with pytest.raises(InputError, match=r"no such file\. Did you mean 'ranges\.csv'"):
        read_text(tmp_path / "range.csv")
    with pytest.raises(InputError, match="the limit"):
        read_text(tmp_path / "ranges.csv", most_bytes=10)


def test_only_a_workbook_has_sheets():
    assert split_sheet("run #2/book.XLSX#Table #1") == (Path("run #2/book.XLSX"), "Table #1")
    assert split_sheet("run#2.csv") == (Path("run#2.csv"), None)
