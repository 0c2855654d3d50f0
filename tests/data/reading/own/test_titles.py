from rollsim.data.settings import DataSettings
from rollsim.data.tables import parse_tables


def test_a_title_that_says_utc_is_not_passed_over_in_silence():
    rows = "".join(f"15/07/2024 {hour:02}:00;{hour}\n" for hour in range(24))
    content = f"Horas en UTC\nFecha;Farm (MW)\n{rows}".encode()
    (table,) = parse_tables(content, "meter.csv", DataSettings(files=("meter.csv",)))
    assert any("the title mentions UTC" in note and "--timezone" in note for note in table.notes)
