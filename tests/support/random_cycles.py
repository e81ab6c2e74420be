"""Seeded life cycles with fixed rates, two sexes and no crowding, written in any order."""

import random

MATING = (
    "count(breeder and f)",
    "min({0}, {1})",
    "2 * {0} * {1} / ({0} + {1})",
    "sqrt({0} * {1})",
    "if({0} < {1}, {0}, {1})",
    "count(breeder and f)[year = max(year - 3, 2001)]",
)


def random_cycle(seed, order=0, factors=None):
    """The text and its rates' names. `order` changes only what should not matter."""
    rng, shuffler = random.Random(seed), random.Random(order)

    def shuffled(*items):
        return shuffler.sample(items, len(items))

    ranges = {
        "phi_young": (0.7, 0.85),
        "phi_f": (0.85, 0.92),
        "phi_m": (0.85, 0.92),
        "storm": (0.96, 0.99),
        "maturing": (0.2, 0.5),
        "breeding": (0.5, 0.8),
        "chicks": (0.6, 0.9),
        "daughters": (0.4, 0.6),
    }
    rates = {name: rng.uniform(*ends) for name, ends in ranges.items()}
    sites = seed % 4 == 3
    each = " for each site" * sites
    pairs = MATING[seed % len(MATING)].format(
        *shuffled("count(breeder and f)", "count(breeder and m)")
    )
    males = rng.choice(["1", "min(1, count(adult and m) / count(adult and f))"])
    if seed % len(MATING) not in (0, 5):
        males = "1"
    blocks = {
        "@partition": shuffled(
            f"stage {' '.join(shuffled('young', 'breeder', 'resting'))}",
            f"sex {' '.join(shuffled('f', 'm'))}",
            *[f"site {' '.join(shuffled('north', 'south'))}"] * sites,
            *["age 0:2"] * (rng.random() < 0.5),
        ),
        "@define": shuffled("adult = breeder or resting", f"pairs = {pairs}{each}"),
        **{
            f"@parameter {name}": [f"fixed {value * (factors or {}).get(name, 1):.15f}"]
            for name, value in shuffled(*rates.items())
        },
        "@survival winter": shuffled(
            "young = phi_young", "adult and f = phi_f", "adult and m = phi_m"
        ),
        "@survival gales": [f"{'north' if sites else 'all'} = storm"],
        "@transition": shuffled(
            "young -> resting = maturing",
            f"adult -> breeder = breeding * if(f, {males}, 1)",
            "adult -> resting = rest",
        ),
        "@transition moving": ["north -> south = 0.1", "south -> north = 0.2"] if sites else [],
        "@recruitment": shuffled(
            f"young and f = {' * '.join(shuffled('chicks', 'daughters', 'pairs'))}{each}",
            f"young and m = chicks * (1 - daughters) * pairs{each}",
        ),
        "@population": ["all = 6000"],
        "@report": shuffled("growth = lambda", "time = generation_time", "birds = count(all)"),
    }
    steps = [*shuffled("winter", "gales"), "new_year", *shuffled("transition", *["moving"] * sites)]
    text = "".join("\n  ".join([head, *lines]) + "\n" for head, lines in blocks.items() if lines)
    return f"@model\n  years 2000:2005\n{text}@cycle {' '.join(steps)} recruitment\n", list(rates)
