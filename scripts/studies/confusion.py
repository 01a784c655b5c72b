"""A confusion matrix as a table."""

import math

from ecgrtl.golden.classify.scores import NO_BEAT, Confusion
from ecgrtl.scripts.report.table import Table


def confusion_table(confusion: Confusion, caption: str = "") -> Table:
    classes, rows = confusion.classes, []
    for name in classes:
        score = confusion.score(name)
        rates = [math.nan] * 2 if name == NO_BEAT else [score.se, score.ppv]
        rows.append([name, *(confusion.counts[name, given] for given in classes), *rates])
    caption += f" Rows are annotated classes, and columns those given. Accuracy {confusion.accuracy:.1f}%."
    if "F" in classes or "Q" in classes:
        caption += " As in EC57, F or Q called V, and Q called S, do not count against +P."
    return Table(["class", *classes, "Se", "+P"], rows, caption.strip())
