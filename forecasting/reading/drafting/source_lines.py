"""One export's entries under `sources`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...base.units import unit_in_name
from ...site.source import EACH_FILE
from ..tables.opening import ALL_SHEETS
from .clock_choice import label_entry, zone_entry
from .column import Column
from .entries import Ask, Entry, Question, as_yaml, asked, comment, guessed, unanswered
from .exports import Export
from .ranking import is_electrical
from .unit_choice import unit_entry
from .variables import TARGETS, Found, capacity_in_watts

_NOTES = {"generation": "the forecast is then of load minus generation; delete this line for load"}
_DELAY = '# delay: 20min  # if rows arrive late; "daily 06:00" for an export made each morning'
_RUN_DELAY = "# delay: 6h  # the time from a run's issue_time until it is published"


def settled(export: Export, found: Found, ask: Ask) -> Found:
    """With the target's column as the user chooses it, where the file leaves a choice."""
    if not found.candidates:
        return found
    target, choices = next(iter(found.measured)), list(map(_described, found.candidates))
    answer = ask(Question(target, f"Which column of {export.path} is the {target}?", choices))
    if answer is None:
        return found
    chosen = found.candidates[choices.index(answer)]
    return replace(found, measured=found.measured | {target: chosen}, candidates=())


def source_lines(
    export: Export, found: Found, given: Mapping[str, Any], options: Mapping[str, str], ask: Ask
) -> list[str]:
    """The lines of an export's sources: one source for each device or sensor that is read."""
    sources: dict[str, Found] = {}
    for ahead, variables in ((False, found.measured), (True, found.ahead)):
        for variable, column in variables.items():
            source = sources.setdefault(f"{column.where} {column.sum_over}", Found())
            (source.ahead if ahead else source.measured)[variable] = column
    next(iter(sources.values())).candidates = found.candidates
    columns = [*found.measured.values(), *found.ahead.values()]
    of_file = [
        *(Entry(k, v) for k, v in options.items()),
        *_file_entries(export, columns, given, ask),
    ]
    lines = []
    for source in sources.values():
        first, *rest = _one_source(export, source, of_file, given, ask)
        lines += [f"  - {first}", *(f"    {line}" for line in rest)]
    used = {name for column in columns for name in column.names}
    others = list(dict.fromkeys(n for c in export.survey.columns for n in c.names if n not in used))
    if others:
        more = f" and {len(others) - 12} more" if len(others) > 12 else ""
        lines.append("    " + comment(f"Other columns: {'; '.join(others[:12])}{more}"))
    return lines


def _file_entries(
    export: Export, columns: Sequence[Column], given: Mapping[str, Any], ask: Ask
) -> Iterator[Entry]:
    """The keys that all sources of one export share."""
    look = export.survey
    if export.sheets:
        text = (
            f'Which sheet is to be read? "{ALL_SHEETS}" joins them all, such as one for each month.'
        )
        entry = asked(Question("sheet", text, [f'"{ALL_SHEETS}"', *export.sheets]), ask)
        yield replace(entry, value=ALL_SHEETS) if entry.value == f'"{ALL_SHEETS}"' else entry
    if names := look.time_names:
        yield guessed("time", _one_or_list(names))
    if look.issue_time:
        yield guessed("issue_time", look.issue_time)
    if look.date_orders:
        example = look.table.quote(0, *look.time.start)
        text = f"In {example}, in which order are day (d), month (m) and year (y)?"
        yield asked(Question("date_order", text, look.date_orders), ask)
    elif "timezone" in given:
        sunny = next((column for column in columns if column.follows_sun), columns[0])
        if zone := zone_entry(look, sunny, given["timezone"], given.get("longitude"), ask):
            yield zone
    if any(column.ambiguous_decimal for column in columns):
        text = f"Which is the decimal mark in {export.path}? Write it in quotes."
        entry = asked(Question("decimal", text, ['"."', '","']), ask)
        yield replace(entry, value=entry.value and entry.value.strip('"'))


def _one_source(
    export: Export, source: Found, of_file: Sequence[Entry], given: Mapping[str, Any], ask: Ask
) -> list[str]:
    variables = {**source.measured, **source.ahead} | source.measured
    main = next(iter(variables.values()))
    own_zone = next((entry for entry in of_file if entry.key == "timezone"), None)
    zone = own_zone.value if own_zone else given.get("timezone")
    entries = [
        Entry("path", export.path),
        label_entry(export.survey, main, zone, given.get("longitude")),
        *of_file,
        *_row_entries(export, main, source.candidates, ask),
    ]
    lines = list(map(str, entries))
    if not own_zone:
        lines.append("# timezone: UTC  # only if the file's clock is not the site's")
    table = export.survey.table
    guessed_page = table.encoding.startswith(("cp", "gb")) and all(
        e.key != "encoding" for e in entries
    )
    if guessed_page and not "".join(table.names).isascii():
        lines.append(f"# Read as {table.encoding}. If names look garbled, give `init` --encoding.")
    if source.measured or export.survey.issue_time:
        lines.append(_DELAY if source.measured else _RUN_DELAY)
    blocks = {
        "columns": [_column_entry(v, c, source.candidates) for v, c in source.measured.items()],
        "forecasts": [_column_entry(v, c, ()) for v, c in source.ahead.items()],
        "units": list(_unit_entries(variables, source.candidates, capacity_in_watts(given), ask)),
        "counter": [
            guessed(variable, True, "it only rises or restarts")
            for variable, column in variables.items()
            if column.is_counter
            and not _is_open(variable, source.candidates)
            and "input_" not in variable
        ],
    }
    for key, block in blocks.items():
        lines += [f"{key}:", *(f"  {entry}" for entry in block)] if block else []
    return lines


def _row_entries(
    export: Export, main: Column, candidates: Sequence[Column], ask: Ask
) -> Iterator[Entry]:
    """Which rows are read, and which are added up."""
    wheres = list(dict.fromkeys(as_yaml(_where(column)) for column in candidates))
    if len(wheres) > 1:
        yield unanswered(Question("where", "Which rows are to be read?", wheres))
        yield Entry(
            "sum_over", next((c.sum_over for c in candidates if c.sum_over), list(main.where)[-1])
        )
    elif main.where:
        others = {c.where[key][0] for c in export.survey.columns for key in main.where}
        others -= {cell for cells in main.where.values() for cell in cells}
        note = f"the file also has {', '.join(sorted(others)[:8])}" if others else ""
        yield guessed("where", _where(main), note)
        if main.sum_over:
            yield guessed("sum_over", main.sum_over, "these are parts of one whole")
    elif export.same_period and any(c in export.path for c in "*?"):
        text = (
            f"The files of {export.path} cover the same period. Are they devices to add up? If "
            "not, delete this line and narrow the path."
        )
        yield asked(Question("sum_over", text, [EACH_FILE]), ask)


def _column_entry(variable: str, column: Column, candidates: Sequence[Column]) -> Entry:
    choices = list(dict.fromkeys(as_yaml(_one_or_list(c.names)) for c in candidates))
    if _is_open(variable, candidates) and (len(choices) > 1 or len(candidates) == 1):
        text = f"Which column is the {variable}? A list such as [A, B] is added up."
        if not (column.could_be_power and is_electrical(column)):
            text += " If none is, run `fahsai init` with the file that has it."
        return unanswered(Question(variable, text, choices))
    note = _NOTES.get(variable, "these are added up" if len(column.names) > 1 else "")
    return guessed(variable, _one_or_list(column.names), note)


def _unit_entries(
    variables: Mapping[str, Column],
    candidates: Sequence[Column],
    capacity_w: float | None,
    ask: Ask,
) -> Iterator[Entry]:
    for variable, column in variables.items():
        same_unit = column.unit and all(
            c.could_be_power and c.unit == column.unit for c in candidates
        )
        if not _is_open(variable, candidates) or same_unit:
            yield from filter(None, [unit_entry(variable, column, capacity_w, ask)])
        elif not all(
            c.could_be_power and unit_in_name(c.names[0]) for c in candidates
        ):  # else the reader finds it
            units = ["W", "kW", "MW", "Wh", "kWh", "MWh"]
            yield unanswered(Question(variable, "Which unit is the chosen column in?", units))


def _is_open(variable: str, candidates: Sequence[Column]) -> bool:
    """Whether the variable's column is still to be chosen."""
    return bool(candidates) and variable in TARGETS.values()


def _one_or_list(items: Sequence[str]) -> str | list[str]:
    return items[0] if len(items) == 1 else list(items)


def _where(column: Column) -> dict[str, str | list[str]]:
    return {key: _one_or_list(cells) for key, cells in column.where.items()}


def _described(column: Column) -> str:
    rows = ", ".join(" + ".join(cells) for cells in column.where.values())
    return f"{' + '.join(column.names)}{f' of {rows}' if rows else ''} (up to {column.peak:,.4g})"
