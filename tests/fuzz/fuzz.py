"""Coverage-guided fuzzing: every input must give a result or an InputError.

    python tests/fuzz/fuzz.py models|readers FOLDER -max_total_time=300

FOLDER keeps the corpus, and one input for each distinct fault. The exit status is that of
libFuzzer, which stops only for a crash, a hang or too much memory.
"""

import contextlib
import io
import random
import re
import sys
import traceback
import warnings
from pathlib import Path

import atheris
import openpyxl

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))

with atheris.instrument_imports(include=["seabird"]):
    from support.fuzz_seeds import SEEDS, read_both_ways, seed_models

    from seabird.analyses.convert.niwa_model import model_from_sbd
    from seabird.errors import InputError
    from seabird.likelihood.compiled import compile_model
    from seabird.model.loading import load_spec, parse_spec, variant_names

ODD_NUMBERS = ["0", "-1", "1e308", "1e-320", "2147483648", "0.5", "inf", "99999999999999999999"]


def model_target(folder):
    """Through the parser, the compiler and one gradient in the kernel."""
    path = folder / "model.sbm"

    def attempt(data):
        path.write_bytes(data)
        objective = compile_model(load_spec(path, variant_names(path)[-1])).objective()
        objective.value_and_gradient(objective.start)

    return attempt, [seed.read_bytes() for seed in sorted(HERE.glob("seeds/*.sbm"))]


def reader_target(folder):
    """The first byte chooses the keys that the rest is read with."""
    models = list(seed_models(folder).values())

    def attempt(data):
        spec, block = models[sum(data[:1]) % len(models)]
        block.source.path.write_bytes(data[1:])
        read_both_ways(spec, block)
        if b"@" in data:
            text = model_from_sbd([block.source.path], folder).text
            try:
                parse_spec(text, folder / "model.sbm")
            except InputError as error:
                raise AssertionError("a converted model does not load") from error

    seeds = [bytes([index]) + text.encode() for index, (text, _) in enumerate(SEEDS.values())]
    return attempt, [*seeds, b"\0" + workbook(SEEDS["columns"][0])]


def workbook(text):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for line in text.splitlines():
        book.active.append(line.split(","))
    book.save(saved)
    return saved.getvalue()


def mutator(seeds):
    """Changed bytes seldom get past the parser, so most changes are to whole words and lines."""
    texts = [seed for seed in seeds if seed.isascii()]
    pools = {
        pattern: sorted({piece for text in texts for piece in re.findall(pattern, text)})
        for pattern in (rb"[A-Za-z_]+", rb"\d[\d.]*", rb"[^\n]*\n", rb"(?<== )[^\n]+", rb"@[^@]*")
    }
    pools[rb"\d[\d.]*"] += [number.encode() for number in ODD_NUMBERS]

    def mutate(data, most, seed):
        chance = random.Random(seed)
        pattern = chance.choice(list(pools))
        places = list(re.finditer(pattern, data))
        if not (places and pools[pattern]) or chance.random() < 0.3:
            return atheris.Mutate(data, most)
        place, piece = chance.choice(places), chance.choice(pools[pattern])
        piece = chance.choice([piece, piece, piece, place[0] + piece, b""])
        return (data[: place.start()] + piece + data[place.end() :])[:most]

    return mutate


def main(kind, folder, *options):
    folder = Path(folder).resolve() / kind
    (folder / "corpus").mkdir(parents=True, exist_ok=True)
    attempt, seeds = {"models": model_target, "readers": reader_target}[kind](folder)
    for index, seed in enumerate(seeds):
        (folder / "corpus" / f"seed{index}").write_bytes(seed)
    faults = set()

    def one_input(data):
        try:
            with contextlib.suppress(InputError):
                attempt(data)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            name = f"fault-{Path(place.filename).stem}-{place.lineno}-{type(error).__name__}"
            if name not in faults:
                faults.add(name)
                (folder / name).write_bytes(data)
                print(name, traceback.format_exc(), sep="\n", file=sys.stderr)

    warnings.simplefilter("error", RuntimeWarning)
    defaults = ["-timeout=30", "-max_len=6000", f"-artifact_prefix={folder}/"]
    arguments = [sys.argv[0], str(folder / "corpus"), *defaults, "-print_final_stats=1", *options]
    atheris.Setup(arguments, one_input, custom_mutator=mutator(seeds))
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
