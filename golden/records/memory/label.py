"""The comment by which a memory file that ecgrtl wrote reads back to the same record."""

import json
import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass

from ecgrtl.golden.records.limits import MAX_CODE
from ecgrtl.golden.records.record import Lead

_MARK = "ecgrtl "


@dataclass(frozen=True)
class Label:
    fs: float
    radix: int
    word_bits: int
    signed: bool
    lead: Lead

    def text(self) -> str:
        """One line of ASCII. Whatever could open or close a comment in any tool is escaped."""
        return _MARK + re.sub(r"[%;/*@`=]", lambda found: f"\\u{ord(found[0]):04x}", json.dumps(asdict(self)))


def find_label(comments: Iterable[str]) -> Label | None:
    """Find the label among the comments. None if there is none, or if it has been edited beyond use."""
    text = next((comment.partition(_MARK)[2] for comment in comments if _MARK + "{" in comment), "")
    try:
        facts = json.loads(text)
        stored = facts["lead"]
        baseline, bits, zero = (int(stored[key]) for key in ("baseline", "adc_bits", "adc_zero"))
        lead = Lead(str(stored["name"]), float(stored["gain"]), baseline, str(stored["unit"]), bits, zero)
        label = Label(float(facts["fs"]), int(facts["radix"]), int(facts["word_bits"]), bool(facts["signed"]), lead)
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        return None
    usable = 1e-30 < abs(lead.gain) < 1e30 and max(abs(baseline), abs(zero)) <= MAX_CODE and label.radix in (2, 16)
    return label if usable and 1 <= bits <= 32 and 1 <= label.word_bits <= 32 else None
