"""Ardhapurkar, Manthalkar and Gajre: the LPC and wavelet compressor."""

from typing import Any

import numpy as np

from ecgrtl.golden.compressor import CompressorSpec, compress_fixed, compress_float, decompress_fixed, decompress_float
from ecgrtl.golden.compressor.packing import block_widths
from ecgrtl.golden.compressor.spec import DECIMATION
from ecgrtl.golden.denoise import denoise_record
from ecgrtl.golden.metrics import Original
from ecgrtl.golden.records import Record
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.scripts.report.plots import Plot, new_plot
from ecgrtl.scripts.report.table import Table
from ecgrtl.scripts.studies.findings import Claim, Exhibits, Findings, holds, magnitude, score
from ecgrtl.scripts.studies.lab import Lab

METHOD = (
    "Whole records, first lead, denoised by cauchy; every error is against the denoised signal. The compressor is "
    "the fixed-point model with the paper's whole-number outputs, except where a row says unrounded. A record's "
    "ratio is equation 17 at its median block. The paper's PRD may be prd_raw, with the ADC's offset left in, or prd."
)
TABLE_1 = {
    "db2": (1.6, 0.11),
    "db4": (1.06, 0.042),
    "db6": (1.9, 0.11),
    "bior4.4": (1.45, 0.125),
    "bior5.5": (1.38, 0.14),
    "bior6.8": (1.1, 0.09),
}
RECORDS_BY_BITS = {5: 7, 6: 24, 7: 15, 8: 2}
ORDERS = range(1, 11)


def _measure(task: tuple[Record, CompressorSpec]) -> dict[str, Any]:
    record, spec = task
    lead, feed = record.leads[0], CoreInput.scan(denoise_record(record, "cauchy"))
    spec = spec.replace(input_bits=max(feed.needed_bits, spec.input_bits))
    signal = feed.samples(spec.input_bits)
    original, compressed = Original(signal + lead.adc_zero, lead.adc_zero), compress_fixed(signal, spec)
    rounded = original.distortion(decompress_fixed(compressed) + lead.adc_zero)
    unrounded = original.distortion(decompress_float(compress_float(signal, spec)) + lead.adc_zero)
    bits = int(np.median(block_widths(compressed.coefficients, spec.block_length // DECIMATION)))
    row = {"record": record.name, "bits": bits, "cr_paper": DECIMATION * lead.adc_bits / bits}
    measures = {name: getattr(rounded, name) for name in ("prd_raw", "prd", "prdn", "wwprd", "wedd")}
    return row | measures | {f"unrounded {name}": getattr(unrounded, name) for name in ("prd", "rmse", "wwprd")}


def _all_below(database: str, rows: list[dict[str, Any]], measure: str, limit: float) -> Claim:
    values = np.array([row[measure] for row in rows])
    ours = f"{np.sum(values < limit)} of {len(values)}; mean {values.mean():.3g}, worst {values.max():.3g}"
    return holds(f"{database}: {measure} below {limit:g}", "every record", ours, (values < limit).all())


def _plot(by_order: list[float], mitdb: list[dict[str, Any]]) -> Plot:
    caption = "Left: unrounded error against order on cdb/08730_01. Right: two PRDs of each mitdb record."
    with new_plot(caption, 2, 2, height=3.2) as (plot, (left, right)):
        left.plot(ORDERS, by_order, marker="o")
        left.set(xlabel="LPC order", ylabel="RMSE (mV)", ylim=(0, 1.2 * max(by_order)))
        for name in ("prd", "prd_raw"):
            right.scatter([row["cr_paper"] for row in mitdb], [row[name] for row in mitdb], label=name, alpha=0.6)
        right.axhline(6, color="black", linewidth=0.8, label="the paper's bound")
        right.set(xlabel="cr_paper", ylabel="percent", yscale="log")
        right.yaxis.set_major_formatter("{x:g}")
        right.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3)
    return plot


def run(lab: Lab) -> Findings:
    spec, example = CompressorSpec(), lab.record("cdb/08730_01")
    mitdb, cdb = (lab.map(_measure, [(record, spec) for record in lab.database(name)]) for name in ("mitdb", "cdb"))
    by_wavelet = {name: _measure((example, spec.replace(wavelet=name))) for name in TABLE_1}
    by_order = [_measure((example, spec.replace(order=n)))["unrounded rmse"] / example.leads[0].gain for n in ORDERS]

    ratio = float(np.mean([row["cr_paper"] for row in mitdb]))
    paper_ratio = float(np.average([44 / bits for bits in RECORDS_BY_BITS], weights=list(RECORDS_BY_BITS.values())))
    counts = [sum(row["bits"] == bits for row in mitdb) for bits in RECORDS_BY_BITS]
    moved = np.abs(np.subtract(counts, list(RECORDS_BY_BITS.values()))).max()
    saved = float(np.mean([100 - 100 / row["cr_paper"] for row in cdb]))
    gained = 100 * (1 - min(by_order[3:]) / by_order[3])
    best = min(by_wavelet, key=lambda name: by_wavelet[name]["unrounded rmse"])
    claims = [
        holds("mitdb: mean cr_paper", paper_ratio, ratio, abs(ratio / paper_ratio - 1) < 0.1),
        holds(
            "mitdb: records at 8.8, 7.33, 6.28, 5.5",
            "7, 24, 15, 2",
            ", ".join(map(str, counts)),
            moved <= 5,
            "each count within 5",
        ),
        *(_all_below("mitdb", mitdb, name, 6) for name in ("prd_raw", "prd", "unrounded prd")),
        *(_all_below("mitdb", mitdb, name, 0.03) for name in ("wwprd", "wedd")),
        holds("cdb: mean space saved (%)", "above 85", saved, saved > 85),
        *(_all_below("cdb", cdb, name, 3.5) for name in ("prd", "unrounded prd")),
        magnitude("Unrounded RMSE at order 4 (mV)", 0.0126, by_order[3], is_error=True),
        score("RMSE saved by a higher order (%)", 6.3, gained, within=2),
        holds("Best wavelet of Table 1", "db4", best, best == "db4"),
    ]
    cells = [
        magnitude(f"{name}, unrounded {measure}", paper, by_wavelet[name][f"unrounded {measure}"], is_error=True)
        for name, figures in TABLE_1.items()
        for measure, paper in zip(("rmse", "wwprd"), figures, strict=True)
    ]
    exhibits: Exhibits = {
        "errors": _plot(by_order, mitdb),
        "mitdb": Table.of(mitdb, caption="mitdb. PRDs are percentages, and RMSE is in codes."),
        "cdb": Table.of(cdb, caption="cdb, whose ADC zero is 0, so that prd_raw and prd are the same."),
    }
    return Findings("LPC and wavelet compression", METHOD, claims, {"Table 1": cells}, exhibits)
