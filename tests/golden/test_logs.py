"""Serial logs, packets and logic analysers' exports, which are not a plain table of samples."""

import warnings

import numpy as np
import pytest
from synthetic_ecg import synthetic_ecg

from ecgrtl.golden import InputError
from ecgrtl.golden.records import MISSING, open_record

CODES = synthetic_ecg(np.arange(0.3, 8, 0.8), 8, fs=200)
PACKETS = CODES.reshape(-1, 8)


@pytest.fixture
def read(tmp_path):
    def record(lines, **options):
        (tmp_path / "a.csv").write_text("\n".join(lines) + "\n")
        with warnings.catch_warnings(action="ignore"):
            return open_record(tmp_path / "a.csv", **options)

    return record


def joined(values, separator=","):
    return separator.join(map(str, values))


def ila(radix, form):
    yield "Sample in Buffer,Sample in Window,TRIGGER,top/valid,top/ecg_data[11:0]"
    yield f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,{radix}"
    yield from (f"{n},{n},0,1,{code if radix == 'SIGNED' else code % 4096:{form}}" for n, code in enumerate(CODES))


TIMED = {
    "24 bits as unsigned": ["time_ms,ecg", *(f"{5 * n},{code % (1 << 24)}" for n, code in enumerate(CODES))],
    "32 bits as unsigned": ["time_ms,ecg", *(f"{5 * n},{code % (1 << 32)}" for n, code in enumerate(CODES))],
    "packets": ["time,hr," + joined(f"s{n}" for n in range(8))]
    + [f"{40 * n},60,{joined(packet)}" for n, packet in enumerate(PACKETS)],
    "packets, backwards": [joined(f"v{n}" for n in range(7, -1, -1)) + ",ms,note"]
    + [f"{joined(packet[::-1])},{40 * n},ok" for n, packet in enumerate(PACKETS)],
    "pairs": ["t (ms);ecg[0];ecg[1]", *(f"{10 * n};{a};{b}" for n, (a, b) in enumerate(CODES.reshape(-1, 2)))],
    "lists": ["time (s),ecg", *(f"{0.04 * n:.2f},[{joined(packet, ', ')}]" for n, packet in enumerate(PACKETS))],
    "quoted lists": ["ms;ecg;note", *(f'{40 * n};"{joined(packet, " ")}";' for n, packet in enumerate(PACKETS))],
    "one cell": ["date,frequency,signal,doctor", f'"2024-01-01 10:00:00",200,"{joined(CODES)}",'],
    "one cell, under units": ["date,frequency,signal", ",Hz,", f'20240101,200,"{joined(CODES)}"'],
    "labels": ["booting", "fs: 200", *(f"ECG:{code}" + "\nHR:72" * (n % 90 == 9) for n, code in enumerate(CODES))],
    "labels and times": [f"time_ms={5 * n} ecg = {code} adu" for n, code in enumerate(CODES)],
    "JSON lines": [f'{{"time_ms": {5 * n}, "ecg": {code}}}' for n, code in enumerate(CODES)],
    "broken remark": [
        "time_ms,ecg,note",
        *(f"{5 * n},{code}," + '"a,\n2 b"' * (n % 700 == 3) for n, code in enumerate(CODES)),
    ],
    "ditto marks": ["time_ms,ecg,note", *(f"{5 * n},{code}," + '"' * (5 < n < 10) for n, code in enumerate(CODES))],
}
UNTIMED = {
    **{radix: list(ila(radix, form)) for radix, form in {"HEX": "03x", "OCTAL": "04o", "BINARY": "012b"}.items()},
    **{radix: list(ila(radix, "d")) for radix in ("SIGNED", "UNSIGNED")},
    "bare packets": list(map(joined, PACKETS)),
}


@pytest.mark.parametrize("form", TIMED | UNTIMED)
def test_every_form_gives_the_same_lead(read, form):
    record = read(TIMED[form]) if form in TIMED else read(UNTIMED[form], fs=200)
    with warnings.catch_warnings(action="ignore"):
        assert (record.fs, record.select_ecg().read()[:, 0].tolist()) == (200, CODES.tolist())


def test_a_long_row_that_is_nearly_a_list_is_judged_at_once(read):
    assert (
        len(read([joined(f"pin{n}" for n in range(30)) + ",note", *[joined([123456] * 30) + ",x"] * 40], fs=200).leads)
        == 30
    )


def test_numbered_leads_are_not_packets_even_if_they_are_alike(read):
    rows = (joined([code, code, code + 1, code // 2]) for code in CODES)
    assert len(read(["ecg1,ecg2,ecg3,ecg4", *rows], fs=200).leads) == 4


@pytest.mark.parametrize("form", ["packets", "lists"])
def test_a_lost_packet_is_missing_samples(read, form):
    expected = np.where(np.arange(len(CODES)) // 8 == 49, MISSING, CODES)
    assert np.array_equal(read(TIMED[form][:50] + TIMED[form][51:]).read()[:, 0], expected)


@pytest.mark.parametrize("prefix", ["", "ECG:"])
@pytest.mark.parametrize("mark", ["!", "Leads off"])
def test_a_lead_that_is_off_is_missing_samples(read, prefix, mark):
    record = read((mark if 900 <= n < 930 else f"{prefix}{code}" for n, code in enumerate(CODES)), fs=200)
    assert np.flatnonzero(record.read()[:, 0] == MISSING).tolist() == list(range(900, 930))


def test_the_sign_can_be_stated_where_the_words_do_not_show_it(read):
    lines = [str((code - 900) % 65536) for code in CODES]
    assert np.array_equal(read(lines, fs=200, signed=True, adc_bits=16).read()[:, 0], CODES - 900)
    with pytest.raises(InputError, match="--adc-bits"):
        read(lines, fs=200, signed=True)
    assert read(TIMED["24 bits as unsigned"], signed=False).read().min() == 0
    assert read((str(code + 2048) for code in CODES * 6), fs=200).read().min() == CODES.min() * 6 + 2048


@pytest.mark.parametrize(("fs", "digits"), [(200, 6), (360, 4), (250, 3)])
def test_dropouts_that_end_off_the_grid_leave_the_rate_alone(read, fs, digits):
    times = (np.arange(len(CODES)) + 20.4 * (np.arange(len(CODES)) // 300)) / fs
    assert (
        read(["time (s),ecg", *(f"{time:.{digits}f},{code}" for time, code in zip(times, CODES, strict=True))]).fs == fs
    )


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["{", '"ecg": [', *(f"{code}," for code in CODES), "0]", "}"], "JSON"),
        (["[", *(f'{{\n"ecg": {code}\n}},' for code in CODES), "]"], "JSON"),
        (["id,ecg", *(f'{n},"{joined(np.tile(CODES, 2))}"' for n in range(2))], "a recording on each row"),
        ([*TIMED["quoted lists"][:9], '360;"1 2 3'], "line 10: its lists"),
        (["s0,s1,s2,s4,s5,s6,s7,s8", *UNTIMED["bare packets"]], "left out"),
        (UNTIMED["HEX"][:1] + UNTIMED["HEX"][2:], "--radix"),
        ([*UNTIMED["OCTAL"][:9], "7,7,0,1,0089"], "line 10: '0089'"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, lines, cause):
    with pytest.raises(InputError, match=cause):
        read(lines, fs=200)


def test_a_gain_turns_codes_into_millivolts(read, ecgrtl):
    record = read(["ecg,ppg", *(f"{code},{code}" for code in CODES)], fs=200, gain=400)
    assert [(lead.unit, lead.gain) for lead in record.leads] == [("mV", 400), ("adu", 1)]
    np.save("raw.npy", CODES)
    compress = "compress", "raw.npy", "--fs", 200, "--rms-uv", 10, "-o", "raw.ecgz"
    assert "--gain" in ecgrtl(*compress).err
    assert [ecgrtl(*compress, "--gain", gain).status for gain in (0, "nan", 400)] == [2, 2, 0]
    assert 3 < np.sqrt(np.mean((open_record("raw.ecgz").read()[:, 0] - CODES) ** 2)) <= 4
