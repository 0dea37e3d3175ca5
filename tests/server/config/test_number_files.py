import pytest

from hertzfall.server.common.errors import UserError
from hertzfall.server.common.textfile import decode_text
from hertzfall.server.config.number_files import parse_response, parse_taps

ROWS = "10.5\t-.75\n1000\t0\n20000\t1.25\n"


def response(content):
    return parse_response(
        decode_text(content if isinstance(content, bytes) else content.encode(), "mic", lenient=True), "mic"
    )


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        '"Sens Factor =-0.545dB, AGain =18dB, SERNO: 1234567"\n"Auto-generated 90-degree file"\n' + ROWS,
        "Sens Factor =-.545dB, SERNO: 1234567\n" + ROWS,
        "*1000Hz\t-41.1\n\n" + ROWS,
        "2024 calibration of my microphone\n\nHz\tdB\n" + ROWS + "\n\n# the end",
        ROWS.replace("\t", ","),
        ROWS.replace("\t", ", ").replace("\n", ", 12.5\r\n"),
        ROWS.replace("\t", "   ").replace(".", ","),
        ROWS.replace("\t", ";").replace(".", ",").replace("\n", ";;\n") + ";;;\n",
        '"10,5","-0,75"\n1000,0\n20000,"1,25"\n',
        ROWS.replace("-", "−").replace("\t", "\xa0"),
        "".join(reversed(ROWS.splitlines(True))),
        ROWS.encode("utf-16"),
        ("Gerät 90°\n" + ROWS).encode("cp1252"),
    ],
)
def test_a_response_reads_the_same_however_it_was_saved(content):
    assert response(content) == ("mic", (10.5, 1000, 20_000), (-0.75, 0, 1.25), None)


@pytest.mark.parametrize(
    "line", ["Sensitivity -12.34 dBFS", '"sensitivity: -12,34 dB FS"', "* Sensitivity;-12.34;dBFS"]
)
def test_a_sensitivity_line_gives_the_offset(line):
    assert response(f"{line}\n{ROWS}").offset_db == pytest.approx(106.34)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows"),
        ("20 1\n", "needs 2 to"),
        ("title\n20 1\n30 1.O\n40 1\n", "line 3: expected Hz and dB"),
        ("20 1.O\n30 1\n40 1\n", "line 1: expected"),
        ("n/a 1\n30 1\n40 1\n", "line 1: expected"),
        ("20.5,,7\n30,1,7\n", "line 1: expected"),
        ("20 1\n30\n40 1\n", "line 2: expected"),
        ("20 1\n30 nan\n40 1\n", "line 2: expected"),
        ("20 1\n50 1\n30 1\n60 1\n", "line 3: 30 Hz is out of order"),
        ("20 1\n30 94\n", "line 2: 94 dB is beyond"),
        ("10,5,-0,75\n20,5,1,25\n", "line 1: too many columns"),
    ],
)
def test_a_bad_response_names_its_line(content, cause):
    with pytest.raises(UserError, match=cause):
        response(content)


@pytest.mark.parametrize("text", ["0.25\n-0.5\n1e0\n", "# taps\nh\n0,25\n-0,5\n1\n", "0.25, -0.5, 1", "0,25;-0,5;1"])
def test_taps_come_in_a_column_or_a_row(text):
    assert parse_taps(text, "taps") == (0.25, -0.5, 1)


@pytest.mark.parametrize(
    ("text", "cause"), [("0 0.5\n1 0.5\n", "line 1"), ("0.5\nx\n", "line 2"), ("0\n0\n", "add up")]
)
def test_bad_taps_are_refused(text, cause):
    with pytest.raises(UserError, match=cause):
        parse_taps(text, "taps")
