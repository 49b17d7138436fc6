"""Numbers, ids and times, however a person or a spreadsheet spelled them."""

import re
import unicodedata
from decimal import Decimal, InvalidOperation

import numpy as np
import pandas as pd

from sim.formats.trajectories.table import RawTable
from sim.formats.wall_clock import EPOCH, wall_clock_unit

MISSING = ["", "na", "n/a", "nan", "null", "none", "#n/a", "-"]
_DAWN, _CHANGE = 4, 30.0  # Clocks change before this hour, and a step so near to an hour is suspect, s.
_WORDS = {"true": "1", "false": "0", "yes": "1", "no": "0"}


def tidy(text: object) -> str:
    """Without padding, invisible marks, full-width forms, or a spreadsheet's way of marking text."""
    plain = unicodedata.normalize("NFKC", "" if pd.isna(text) else str(text))
    plain = re.sub("[\u200b-\u200f\ufeff]", "", plain).replace("\u2212", "-").strip()
    return re.sub(r'^="(.*)"$', r"\1", plain).removeprefix("'")


def number_text(column: pd.Series) -> pd.Series:
    """Without words for 0 and 1 or marks for thousands. A comma stays if its use is left open."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    text = pd.Series(list(map(tidy, distinct)), dtype=str).str.lower().replace(_WORDS)
    text = text.str.replace(r"(?<=\d)[ '](?=\d{3})", "", regex=True)
    if text.str.fullmatch(r"[+-]?\d+(,\d+)+[.,]\d*").any():
        text = text.str.replace(",", "")
    elif text.str.fullmatch(r"[+-]?\d+(\.\d+)+,\d*").any():
        text = text.str.replace(".", "").str.replace(",", ".")
    return text.take(codes).set_axis(column.index)


def numbers(raw: RawTable, name: str, *, required: bool = True) -> pd.Series:
    column = raw.cells[name]
    if not pd.api.types.is_numeric_dtype(column):
        text = number_text(column)
        with_comma = text.str.contains(",")
        could_be_thousands = text[with_comma].str.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}").all()
        if could_be_thousands and (name == "frame" or not raw.decimal_comma):
            _refuse(
                raw, name, with_comma, "may use its comma for thousands or for decimals. Save it with neither"
            )
        column = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
        _refuse(raw, name, column.isna() & ~text.isin(MISSING), "is not a number. Correct or remove the row")
    column = column.astype(float)
    _refuse(raw, name, np.isinf(column), "is not finite. Correct or remove the row")
    if required:
        _refuse(raw, name, column.isna(), "has no value. Fill it in, or remove the row")
    return column


def whole_numbers(raw: RawTable, name: str) -> pd.Series:
    column = numbers(raw, name)
    _refuse(raw, name, (column % 1 != 0) | (column.abs() > 2**53), "is not a whole number. Check the columns")
    return column.astype(np.int64)


def ids(raw: RawTable) -> tuple[pd.Series, pd.Series | None]:
    """Integer ids, and the original names if they were text. "P12" becomes 12 where that is unambiguous."""
    codes, distinct = pd.factorize(raw.cells["id"], use_na_sentinel=False)
    names = [tidy(value) for value in distinct.tolist()]
    index = raw.cells.index
    _refuse(
        raw,
        "id",
        pd.Series(np.isin(names, ["", "nan"])[codes], index),
        "has no value. Fill it in, or remove the row",
    )
    values = [_integer(name) for name in names]
    are_text = None in values
    if are_text:
        values = [_integer(re.sub(r"^\D+", "", name)) for name in names]
        if None in values or len(set(values)) < len(set(names)):
            ranks = {name: rank for rank, name in enumerate(sorted(set(names), key=_natural), 1)}
            values = [ranks[name] for name in names]
    text = pd.Series(np.array(names, dtype=object)[codes], index) if are_text else None
    return pd.Series(np.array(values, dtype=np.int64)[codes], index), text


def is_clock_text(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column) and bool(column.astype(str).str.contains(":").any())


def seconds(raw: RawTable) -> pd.Series:
    """Seconds as given; for dates since 1970, in their zone or UTC; and for times of day since midnight."""
    column = raw.cells["time"]
    if not is_clock_text(column):
        times = numbers(raw, "time")
        unit = (wall_clock_unit(times.min()) if raw.seconds == 1 else None) or raw.seconds
        return (times * unit).round(6) if times.min() * unit > EPOCH else times * unit
    text = column.map(tidy).astype(str).str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    if text.str.fullmatch(r"\d+:\d\d(:\d\d)?(\.\d*)?").all():
        times = pd.to_timedelta(text.where(text.str.count(":") == 2, "0:" + text)).dt.total_seconds()
        _refuse(raw, "time", times - times.min() > 20 * 3600, "may have passed midnight. Add the date")
        return times
    dates = text.str.extract(r"^(\d{1,2}[./-]\d{1,2}[./-]\d{2,4})\b")[0].dropna()
    if dates.nunique() > 1:
        _refuse(
            raw, "time", text.index.isin(dates.index), "may have day or month first. Write it as 2024-12-31"
        )
    uniform = "mixed" if len(dates) else "ISO8601"
    stamps = pd.to_datetime(text.str.replace("/", "-"), format=uniform, utc=True, errors="coerce")
    _refuse(raw, "time", stamps.isna(), "is not a time. Write seconds, or 2024-12-31 08:00:00.5")
    is_local = not text.str.contains(r"(?i):\d\d(?:\.\d*)?\s*(?:z|[+-]\d|utc|gmt)").any()
    if is_local:
        stamps = _in_zone(raw, stamps.dt.tz_localize(None))
    return (stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds().round(6)


def _in_zone(raw: RawTable, stamps: pd.Series) -> pd.Series:
    """When clocks change, in the small hours, local times skip an hour or go through one again."""
    clock = stamps.groupby(raw.cells.get("id", pd.Series(0, stamps.index)), dropna=False)
    steps, is_night = clock.diff().dt.total_seconds(), stamps.dt.hour < _DAWN
    if not raw.time_zone:
        is_change = ((steps.abs() - 3600).abs() < _CHANGE) & is_night
        problem = "is an hour from the row before, as when clocks change. Add --time-zone, which may be UTC"
        _refuse(raw, "time", is_change, problem)
        return stamps.dt.tz_localize("UTC")
    # In the hour that comes twice, summer time lasts until the rows step back.
    is_twice = stamps.dt.tz_localize(raw.time_zone, ambiguous="NaT", nonexistent="shift_forward").isna()
    is_back = stamps[is_twice].diff().dt.total_seconds() < -1800
    is_summer = ~is_back.groupby(stamps[is_twice].dt.date).cummax().reindex(stamps.index, fill_value=False)
    placed = stamps.dt.tz_localize(raw.time_zone, ambiguous=is_summer.to_numpy(bool), nonexistent="NaT")
    _refuse(raw, "time", placed.isna(), f"does not exist in {raw.time_zone}. Check --time-zone")
    return placed


def _integer(text: str) -> int | None:
    try:
        value = Decimal(re.sub(r",(0{1,2}|0{4,})$", "", text))
    except InvalidOperation:
        return None
    return int(value) if value.is_finite() and value.copy_abs() < 2**63 and value == int(value) else None


def _natural(name: str) -> list[str]:
    return [part.zfill(40) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def _refuse(raw: RawTable, name: str, wrong: pd.Series, problem: str) -> None:
    if wrong.any():
        line = raw.cells.index[np.asarray(wrong)][0]
        value = tidy(raw.cells.at[line, name])
        raise raw.error(line, f"{name}{f' {value!r:.40}' if value else ''} {problem}.")
