import numpy as np
import pytest
from damage import assert_read_or_refused, edits
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgrtl.golden import InputError, InputWarning
from ecgrtl.golden.records import MISSING, Lead, Record, open_record
from ecgrtl.golden.records.write import write_record

pytestmark = pytest.mark.filterwarnings("ignore::ecgrtl.golden.InputWarning")

CODES = np.rint(100 * np.sin(np.arange(120) / 5)).astype(int)


def words(form, bits, between="\n", offset=0):
    return between.join(form.format((code + offset) % (1 << bits), n=n) for n, code in enumerate(CODES.tolist()))


#: By file name: the text, and what is added to each code.
FILES = {
    "binary.txt": (words("{:08b}", 8), 0),
    "headed.csv": ("ecg\n" + words("{:b}", 12, offset=2048), 2048),
    "plain.dat": (words("{:04x}", 16), 0),
    "prefixed.txt": (words("0x{:04X}", 16), 0),
    "eleven_bits.hex": (words("{:03x}", 11, " "), 0),
    "wide.hex": (words("{:09_x}", 32), 0),
    "commented.mem": ("/* a\n ROM */\n" + words("@{n:x} {:03x} // beef @1", 12, offset=2048), 2048),
    "decimal.mem": ("\n".join(map(str, CODES)), 0),
    "xilinx.mif": (words("{:012b}", 12), 0),
    "rom.coe": (
        f"; a ROM\nmemory_initialization_radix = 2;\nmemory_initialization_vector =\n{words('{:b}', 9, ',')};",
        0,
    ),
    "one_line.coe": (f"MEMORY_INITIALIZATION_RADIX=10; MEMORY_INITIALIZATION_VECTOR={words('{}', 12, ' ', 900)};", 900),
    "quartus.mif": (
        f"% a\nROM %\nDEPTH = 120; WIDTH = 10; -- bits\nADDRESS_RADIX = HEX; DATA_RADIX = UNS;\nCONTENT\nBEGIN\n"
        f"[0..77] : 0;\n{words('{n:X} : {};', 10)}\nEND;",
        0,
    ),
}


@pytest.fixture
def read(tmp_path):
    def write_and_open(name, text, **hints):
        (tmp_path / name).write_text(text)
        return open_record(tmp_path / name, fs=360, **hints).read()[:, 0].tolist()

    return write_and_open


@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_same_codes(read, name):
    text, offset = FILES[name]
    assert read(name, text) == (CODES + offset).tolist()


def test_what_is_inferred_is_said(read):
    with pytest.warns(InputWarning, match="as binary"), pytest.warns(InputWarning, match="8-bit two's complement"):
        read("a.txt", FILES["binary.txt"][0])


def test_the_flags_settle_what_the_file_does_not(read):
    assert read("a.mem", "10\n20\n", radix=16) == [16, 32]
    assert read("a.txt", "1000\n1001\n1010\n1000\n", radix=10) == [1000, 1001, 1010, 1000]
    assert read("a.hex", "FE\nFF\n", signed=True) == [-2, -1]
    assert read("a.hex", "FE\nFF\n", signed=False) == [254, 255]
    assert read("a.hex", "7FE\n7FF\n", signed=True, adc_bits=11) == [-2, -1]


def test_a_long_flat_start_does_not_make_binary_decimal(read):
    assert read("a.txt", "00000000\n" * 40_000 + FILES["binary.txt"][0])[40_000:] == CODES.tolist()


def test_unknown_and_unwritten_words_are_missing(read):
    assert read("a.mem", "@10 0A xx\n@13 0B") == [10, MISSING, MISSING, 11]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.mem", "10\n20\n", "give --radix"),
        ("a.txt", "1000\n1001\n1010\n1000\n", "give --radix"),
        ("a.hex", "FE\nFF\n", "--signed or --unsigned"),
        ("a.csv", words("{n},{:08b}", 8), "binary words"),
        ("a.txt", words("{n} {:04x}", 16), "2 columns of binary or hexadecimal"),
        ("a.hex", "0A\n0G\n", "'0G' is not a hexadecimal word"),
        ("a.hex", "0A0B0C0D0E\n", "beyond 32 bits"),
        ("a.hex", "0A\n@FFFFFFFF 0B", "the limit"),
        ("a.hex", ":0400000001020304F2\n:00000001FF\n", "is Intel HEX"),
        ("a.coe", "memory_initialization_radix=16;\nmemory_initialization_vector=1,2,", "cut short"),
        ("a.mif", "WIDTH=8; CONTENT BEGIN 0 : 1;", "cut short"),
        ("a.mif", "WIDTH=4; CONTENT BEGIN 0 : FF; END;", "width as 4"),
    ],
)
def test_doubt_and_damage_name_the_cause(read, name, text, message):
    with pytest.raises(InputError, match=message):
        read(name, text)


@pytest.mark.parametrize("suffix", [".mem", ".memb", ".coe", ".mif"])
@pytest.mark.parametrize("zero", [0, 1024])
def test_written_files_read_back_the_same_and_names_stay_comments(tmp_path, suffix, zero):
    lead = Lead("µ */ %;\n@0 content begin coefdata=1", 200.0, zero, "mV", 11, zero)
    (path,) = write_record(Record.from_codes("a", 499.5, [lead], CODES + zero), tmp_path / f"a{suffix}")
    back = open_record(path)
    assert (back.fs, back.leads, back.read()[:, 0].tolist()) == (499.5, (lead,), (CODES + zero).tolist())
    if suffix == ".mem":
        assert path.read_text().splitlines()[1:] == words("{:03X}", 11, offset=zero).split()


def test_only_readmem_holds_missing_samples(tmp_path):
    record = Record.from_codes("a", 360, [Lead("II", 200)], [1, MISSING, -1])
    assert open_record(write_record(record, tmp_path / "a.hex")[0]).read()[:, 0].tolist() == [1, MISSING, -1]
    with pytest.raises(InputError, match="missing samples"):
        write_record(record, tmp_path / "a.coe")


PIECES = [each.encode() for each in (*"019fx_@;:,=-%' \n", "", "/*", "//", "..", "99'h", "FFFFFFFF")]


@settings(max_examples=200)
@given(st.sampled_from(list(FILES)), edits(PIECES, 150), st.sampled_from([None, True, False]))
def test_any_damage_is_read_or_refused(tmp_path, name, changes, signed):
    assert_read_or_refused(tmp_path / name, FILES[name][0].encode(), changes, fs=360, signed=signed)
