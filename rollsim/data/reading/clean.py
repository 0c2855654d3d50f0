"""The direct path for a clean table, the form that rollsim writes."""

import re

import numpy as np
import pyarrow as pa
from pyarrow import csv

from rollsim.data.columns import is_energy, read_heading
from rollsim.data.reading import limits
from rollsim.data.reading.content import Reading, to_frame
from rollsim.data.reading.local_time import to_walls
from rollsim.data.reading.own.clocks import Options
from rollsim.data.reading.own.registers import looks_cumulative
from rollsim.data.reading.periods import divides_an_hour
from rollsim.data.reading.stamps import DAY

_HEAD = re.compile(rb"time((?:,[a-z][a-z0-9_]*)+)\r?\n20\d\d-\d\d-\d\dT\d\d:\d\d:00Z,")
_END_OF_CENTURY = 4_102_444_800


def read_clean_table(content: bytes, name: str, options: Options) -> Reading | None:
    """Read a table of plain names and numbers, with rising times in UTC, in one call of Arrow.

    Return None wherever the reader of users' tables might convert, note or refuse something.
    """
    settings, head = options.settings, _HEAD.match(content)
    if head is None or any((settings.units, settings.cumulative, settings.stamps, settings.decimal, settings.year)):
        return None
    names = head[1].decode().split(",")[1:]
    is_plain = all((column := read_heading(each)).name == each and not column.is_converted for each in names)
    if not is_plain or len({"time", *names}) <= len(names):
        return None
    limits.check_cells(content.count(b",") + content.count(b"\n"), name)
    types = {"time": pa.timestamp("s", "UTC")} | dict.fromkeys(names, pa.float64())
    convert = csv.ConvertOptions(column_types=types, null_values=[""])
    try:
        table = csv.read_csv(pa.py_buffer(content), csv.ReadOptions(use_threads=False), convert_options=convert)
    except pa.ArrowException:
        return None
    if table.num_rows < 2 or table["time"].null_count:
        return None
    starts = table["time"].cast(pa.int64()).to_numpy().astype(np.intp)
    columns = {each: table[each].to_numpy() for each in names}
    step = int(np.diff(starts).min())
    is_regular = step > 0 and divides_an_hour(step) and not (starts % step).any() and starts[-1] < _END_OF_CENTURY
    past_midnight = to_walls(starts[:1], settings.timezone or options.local_clock)[0] % DAY
    may_be_ends = past_midnight == starts[1] - starts[0] and starts[0] % DAY
    if may_be_ends or not is_regular:
        return None
    if any(
        np.isinf(values).any() or (is_energy(each) and looks_cumulative(values)) for each, values in columns.items()
    ):
        return None
    return Reading(to_frame(starts, columns, name))
