"""The records of the MIT-BIH Arrhythmia Database, split as de Chazal, O'Dwyer and Reilly split them."""

from collections.abc import Sequence

from ecgrtl.golden.records import Record
from ecgrtl.golden.support.errors import InputError

#: For tuning and training.
DS1 = (
    *("101", "106", "108", "109", "112", "114", "115", "116", "118", "119", "122"),
    *("124", "201", "203", "205", "207", "208", "209", "215", "220", "223", "230"),
)

#: For testing only.
DS2 = (
    *("100", "103", "105", "111", "113", "117", "121", "123", "200", "202", "210"),
    *("212", "213", "214", "219", "221", "222", "228", "231", "232", "233", "234"),
)

#: In neither set.
PACED = ("102", "104", "107", "217")

SPLITS = {"DS1": DS1, "DS2": DS2}


def in_split(records: Sequence[Record], split: str | None) -> Sequence[Record]:
    """The records that are in one of `SPLITS`, or with no split all of them."""
    chosen = [record for record in records if not split or record.name in SPLITS[split]]
    if not chosen:
        raise InputError(f"none of these records is in {split}; give mitdb as the RECORD")
    return chosen
