"""Sizes past which input is refused before anything is allocated. docs/limits.md lists them."""

MODEL_FILE_BYTES = 10_000_000  # with all that it includes and extends
MODEL_LINES = 50_000  # likewise
LINE_CHARACTERS = 200_000  # with its continuations
DATA_FILE_BYTES = 1_000_000_000
UNPACKING = 200  # the size of a large spreadsheet, as a multiple of its packed size
EMPTY_CELLS = 5_000_000  # in a table that is almost all empty
INCLUDES = 200
INCLUDE_DEPTH = 20
VARIANTS = 2_000
NAMES = 10_000  # parameters, definitions and reports
LABEL_CHARACTERS = 80  # in the name of a block or a variant
LABEL_TEXT_CHARACTERS = 200  # in the text of a @label
PROBLEMS = 100  # reported in one run
NESTING = 100  # depth of one expression, with its definitions written out
EXPRESSION_TERMS = 100_000  # size of one expression, with its definitions written out
FORMULA_EFFECTS = 1_000  # with each `a*b` written out
YEARS = 2_000
CLASSES = 20_000
CELLS = 20_000
LISTED_RANGES = 200_000  # in all the `by` lines of a model, with `each` written out
GRID_POINTS = 20_000_000  # classes times years, or any other grid that one expression spans
OPERATIONS = 30_000_000  # in the compiled model
BIRD_YEARS = 500_000_000
CORRELATED_EFFECTS = 12  # the names of one @random block
