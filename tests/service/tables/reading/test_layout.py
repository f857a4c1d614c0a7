import pytest

from tests.support.tables import codes, read, refusal, select, times


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("year,15,16,17 / 1990,1,2,3 / 1991,4,5,6", "year 15 16 17"),
        ("x,1,2 / 1,2,4 / 2,3,4", "x 1 2"),
        ("x / 1 / 2", "x"),
        ("name,town / Ada,Rome / Bo,Oslo", "name town"),
        ("t,a,a, / 1,2,3,4 / 2,3,4,5", "t a a_2 column_4"),
        ("t   a    b / 1   2    3 / 2  10   20", "t a b"),
        ("t,\x1b[32ma\x1b[0m / 1,2", "t a"),
    ],
)
def test_the_header_is_found(content, names):
    assert list(read(content).data) == names.split()


@pytest.mark.parametrize("upper", [",North,,South,", "Region:,North,,South,"])
def test_a_header_of_two_rows_is_joined(upper):
    table = read(f"{upper} / t,men,women,men,women / 1,2,3,4,5 / 2,3,4,5,6")
    assert list(table.data)[1:] == ["North men", "North women", "South men", "South women"]


def test_a_file_without_a_header_keeps_its_first_row_and_says_so():
    series = select("2025-01-06,1 / 2025-01-13,2")
    assert (series.values.tolist(), codes(series)) == ([[1], [2]], {"no_header"})


def test_header_row_overrules_the_guess():
    assert read("1,2 / 3,4", header_row=1).preview() == {"1": [3], "2": [4]}
    assert read("a,b / c,d", header_row=0).rows == 2


@pytest.mark.parametrize(
    ("content", "row"),
    [
        ("id,a,b / s1,bdl,bdl / s2,2,3 / s3,4,5", 2),
        ("name,a / Oslo,oops / Rome,2 / Bern,4 / Pisa,7", 2),
        ("t,a / oops,1 / 2,2 / 3,4 / 4,7", 2),
        ("t,a / 1,1 / 2,2 / 3,4 / oops,7", 5),
    ],
)
def test_a_faulty_first_or_last_row_is_not_mistaken_for_a_header_or_a_note(content, row):
    assert refusal(content).row == row


@pytest.mark.parametrize(
    ("content", "row"),
    [
        ("t,a,b / 1,900,6 / 2,1,234,5 / 3,800,7", 3),
        ("t,a / 1,1,5 / 2,2,5 / 3,3,5", 2),
        ('t,a,b / 1,1,5 / 2,"900,6 / 3,800,7', 3),
    ],
)
def test_a_stray_separator_or_quote_is_refused_with_its_row(content, row):
    assert refusal(content).row == row


@pytest.mark.parametrize("note", ['"two\nlines"', '"say ""two""\nlines"', '5" wide\n'])
def test_rows_are_numbered_as_in_an_editor(note):
    assert refusal(f"t,a,note / 1,1,{note} / 2,oops,ok / 3,3,ok").row == 4


@pytest.mark.parametrize("label", ["Total", "Gesamt", "Mean", "All towns", ""])
@pytest.mark.parametrize("place", [0, 3])
def test_totals_above_or_below_the_data_are_left_out_with_a_warning(label, place):
    rows = ["Oslo,1,2", "Rome,2,2", "Bern,4,2"]
    rows.insert(place, f"{label},7,6")

    series = select(" / ".join(["town,a,b", *rows]))

    assert (series.values[:, 0].tolist(), codes(series)) == ([1, 2, 4], {"totals_row"})


def test_a_name_that_only_mentions_a_total_is_data():
    assert read("town,a / Oslo,1 / Rome,2 / Bern,4 / All Saints,3").rows == 4


def test_a_single_column_keeps_its_decimal_commas_and_its_gaps():
    assert read("level / 1,5 / 2 /  / 3,5 / ").preview() == {"level": [1.5, 2, None, 3.5]}


def test_times_along_the_header_are_read_with_transpose():
    content = "State,Country,Lat,1/22/20,1/23/20 / ,Chad,15.5,1,2 / Ohio,US,40.4,3,4"

    series = select(content, {"transpose": True})

    assert (series.names, times(series)) == (["Chad", "Ohio US"], ["2020-01-22", "2020-01-23"])
    assert series.values.tolist() == [[1, 3], [2, 4]]
