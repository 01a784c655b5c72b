"""Yosys's cell statistics."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

WRITE_COUNTS = "tee -q -o counts.json stat -json"


def read_statistics(folder: Path) -> dict[str, Any]:
    return json.loads((folder / "counts.json").read_text())["design"]


def count(statistics: Mapping[str, Any], pattern: str) -> int:
    """Count the cells whose type matches `pattern`."""
    return sum(number for kind, number in statistics["num_cells_by_type"].items() if re.fullmatch(pattern, kind))
