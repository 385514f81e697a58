"""The options that settle how an ambiguous table or recording is read."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.analysis_options import DecimalMark

if TYPE_CHECKING:
    from rig.tables.roles import Reading

READING = "If the file is ambiguous"


def reading_option(metavar: str, description: str, *flag: str) -> Any:
    return typer.Option(*flag, metavar=metavar, help=description, rich_help_panel=READING)


Sheet = Annotated[str | None, reading_option("NAME", "The workbook's sheet.")]
Decimal = Annotated[DecimalMark | None, reading_option("point|comma", "The file's decimal mark.")]
Encoding = Annotated[str | None, reading_option("NAME", "The file's encoding, such as cp1250.")]
LoadColumn = Annotated[str | None, reading_option("NAME", "The column of loads.")]
OutcomeColumn = Annotated[str | None, reading_option("NAME", "The column of outcomes.")]
CyclesColumn = Annotated[str | None, reading_option("NAME", "The column of lives.")]
FailureIs = Annotated[
    str | None, reading_option("VALUE", "The outcome that means a failure, such as 1.")
]
Where = Annotated[
    list[str] | None, reading_option("COLUMN=VALUE", "Use only these rows. Repeatable.")
]
Columns = Annotated[
    list[str] | None,
    reading_option(
        "ROLE=NAME", "The column for any role, such as count=Pieces. Repeatable.", "--column"
    ),
]
Ignore = Annotated[
    list[str] | None,
    reading_option("NAME", "A column that means nothing here. Repeatable.", "--ignore-column"),
]


def chosen_columns(pairs: list[str] | None, **own_flags: str | None) -> dict[str, str]:
    """Each role's header, from `--column ROLE=NAME` and from flags such as `--load-column`."""
    chosen = {role: header for role, header in own_flags.items() if header}
    for pair in pairs or ():
        role, _, header = (part.strip() for part in pair.partition("="))
        role = role.lower().replace("-", "_")
        if not header:
            raise typer.BadParameter(f"it takes ROLE=NAME, not {pair!r}", param_hint="--column")
        if chosen.setdefault(role, header) != header:
            raise typer.BadParameter(f"two columns are given for {role}", param_hint="--column")
    return chosen


def table_reading(
    sheet: str | None,
    decimal: DecimalMark | None,
    encoding: str | None,
    columns: list[str] | None,
    ignore: list[str] | None,
) -> "Reading":
    """The flags that settle an ambiguous table, as every reader takes them."""
    from rig.tables.roles import Reading

    return Reading(
        sheet, decimal.value if decimal else None, encoding, chosen_columns(columns), ignore or ()
    )
