"""Limits well above real use. Past them a job is refused at once, before it can exhaust memory or time."""

BALANCING_COLUMNS = 2_000  # CONTR and the levels of CLASS together.
CLASS_LEVELS = 1_000
STRATA = 100_000
STRATUM_CELLS = 5_000_000  # Strata × balancing columns.
GROUPS = 1_000
DOMAINS = 10_000
DRAWS = 1_000_000
LIST_ITEMS = 100_000  # Names that one `x1-x9` list stands for.
TABLE_VARIABLES = 32_767

JOB_BYTES = 1_000_000
YAML_NODES = 200_000  # With every alias expanded.
NESTING = 50  # Of YAML, of SAS expressions and blocks, of macro calls and of %INCLUDE.
STEPS = 5_000
MACRO_ITERATIONS = 100_000  # Loop turns and macro calls, in all.
MACRO_TEXT = 5_000_000  # Characters that macros may generate.
MACRO_VALUE = 65_534
CARRY_PASSES = 200  # Rows through which a DATA step may carry a changed value.

XLSX_BYTES = 1_500_000_000  # Once unzipped.
XLSX_RATIO = 200
XLSX_CELLS = 30_000_000
