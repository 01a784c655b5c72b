"""A decoder in portable C99 for the frames of `codec` and `beatcodec`."""

import math
from pathlib import Path

import jinja2

from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.golden.codec.contexts import Bytes
from ecgrtl.golden.codec.spec import CodecSpec
from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.support.files import write_text

__all__ = ["write_c_decoder"]

NAME = "ecgz_decoder"
_MAX_TAPS = 128


def _rows(priors: Bytes) -> str:
    return "\n".join(f"    {', '.join(map(str, row))}," for row in priors.reshape(-1, 16).tolist())


def _settings(spec: CodecSpec | BeatcodecSpec) -> dict[str, object]:
    """Every field of the C `ecgz_settings`, in the order of the struct, as C++ demands."""
    lowpass, highpass = spec.synthesis if isinstance(spec, CodecSpec) else ((), ())
    return {
        "scheme": f"ECGZ_{spec.core.upper()}",
        "channel": spec.channel,
        "input_bits": spec.input_bits,
        "levels": spec.layout.levels if isinstance(spec, BeatcodecSpec) else spec.levels,
        "leads": getattr(spec, "leads", 1),
        "frame_length": spec.frame_length,
        "rate": math.floor(getattr(spec, "fs", 0) + 0.5),
        **{name: getattr(spec, name, 0) for name in ("templates", "template_frac", "key_frames")},
        "taps": len(lowpass),
        "lo": f"{{{', '.join(map(str, lowpass)) or 0}}}",
        "hi": f"{{{', '.join(map(str, highpass)) or 0}}}",
    }


def write_c_decoder(spec: CodecSpec | BeatcodecSpec, folder: str | Path) -> list[Path]:
    """Write the source and its header. They decode any spec of either core; the header also spells out this one."""
    if not isinstance(spec, (CodecSpec, BeatcodecSpec)):
        raise InputError(f"the {spec.core} core gives no frames to decode; choose codec or beatcodec")
    facts = {
        "core": spec.core,
        "settings": _settings(spec),
        "max_taps": _MAX_TAPS,
        "codec_priors": _rows(CodecSpec.coding.priors),
        "beatcodec_priors": _rows(BeatcodecSpec.coding.priors),
    }
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    templates = jinja2.Environment(
        loader=loader, keep_trailing_newline=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    texts = {suffix: templates.get_template(f"decoder{suffix}.jinja").render(facts) for suffix in (".c", ".h")}
    return [write_text(Path(folder) / f"{NAME}{suffix}", text) for suffix, text in texts.items()]
