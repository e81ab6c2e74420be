"""Models whose posteriors are known, for the tests of the samplers."""

from seabird.likelihood.compiled import compile_model
from seabird.model.loading import load_spec

HEAD = "@model\nyears 2001:2004\n"

# Histories of four occasions, with their frequencies.
HISTORIES = {
    "1000": 21, "1100": 9, "1010": 4, "1110": 5, "1101": 2, "1111": 3, "1001": 1,
    "0100": 17, "0110": 8, "0101": 3, "0111": 6, "0010": 14, "0011": 12,
}  # fmt: skip
CJS = (
    "@parameter phi p\n@survival\nall = phi\n"
    "@mark_recapture birds\ncode 1 = all\ndetection all = p\nid id\nfrequency n\n"
    "data\nid history n\n"
    + "".join(f"b{i} {history} {n}\n" for i, (history, n) in enumerate(HISTORIES.items()))
)


def observation(lines, label="seen", **columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    table = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    return f"@observation {label}\n{lines}\ndata\n{table}"


def write(folder, blocks):
    path = folder / "small.sbm"
    path.write_text(HEAD + blocks, encoding="utf-8")
    return path


def compiled(folder, blocks):
    return compile_model(load_spec(write(folder, blocks), "base"))


def cjs_likelihood(history, phi, p):
    """By a sum over the last year alive."""
    first, last = history.index("1"), history.rindex("1")
    total = 0
    for end in range(last, len(history)):
        seen = history[first + 1 : end + 1].count("1")
        dies = 1 - phi if end < len(history) - 1 else 1
        total = total + phi ** (end - first) * dies * p**seen * (1 - p) ** (end - first - seen)
    return total
