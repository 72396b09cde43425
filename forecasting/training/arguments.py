"""A site from the arguments of a Python call, and messages in that call's terms."""

import re
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import yaml
from pydantic import ValidationError

from ..base.errors import SiteError, did_you_mean, with_parameter_names
from ..base.findings import Finding
from ..base.settings import explain
from ..reading.sources.source_frame import frame_sources
from ..site import Site, load_site, make_site
from ..site.source import AnySource, FrameSource, make_source

Data: TypeAlias = pd.DataFrame | pd.Series | str | PathLike[str]

_CALL = "the call"  # what messages name in place of a site file
_SOURCE_KEYS = [key for key in FrameSource.model_fields if key not in Site.model_fields]


def site_from(data: Data, keys: Mapping[str, Any]) -> tuple[Site, list[Finding]]:
    """The site of a DataFrame or of a site file's path, and what was assumed to make it."""
    _refuse_unknown(keys, [*Site.model_fields, *_SOURCE_KEYS])
    own = {key: value for key, value in keys.items() if key in _SOURCE_KEYS}
    keys = {key: value for key, value in keys.items() if key not in own}
    first: list[dict[str, Any]] = []
    if isinstance(data, str | PathLike):
        if own:
            raise SiteError(f"{next(iter(own))} describes a DataFrame. Set it in {data} instead.")
        if Path(data).suffix.lower() in (".csv", ".parquet", ".xlsx"):
            raise SiteError(f"data: {data} is not a site file. Read it into a DataFrame first.")
        path = load_site(Path(data)).path
        content = yaml.safe_load(path.read_bytes()) | keys
    else:
        path, first = Path(_CALL), [own | {"data": data}]
        content = {"name": "site", **_zone_of(data), **keys}

    sources: list[Any] = []
    findings: list[Finding] = []
    more = content.get("sources")
    more = [] if more is None else more if isinstance(more, list | tuple) else [more]
    for number, source in enumerate([*first, *more], -len(first)):
        title = "data" if number < 0 else f"sources[{number}]"
        if isinstance(source, pd.DataFrame | pd.Series):
            raise SiteError(f"{title}: give a dict, as in {{'data': frame, 'label': 'start'}}.")
        if not isinstance(source, dict) or "data" not in source:
            sources.append(_stored_source(title, source))
            continue
        frame, given = source["data"], {k: v for k, v in source.items() if k != "data"}
        if not isinstance(frame, pd.DataFrame | pd.Series):
            raise SiteError(f"{title}: give a pandas DataFrame, not {type(frame).__name__}.")
        _refuse_unknown(given, list(FrameSource.model_fields))
        made, assumed = frame_sources(title, pd.DataFrame(frame), given)
        sources += made
        findings += assumed
    try:
        site = make_site(content | {"sources": sources}, Path(_CALL))
    except SiteError as error:  # a site file is valid by now, so the fault is an argument's
        raise SiteError(str(error).removeprefix(f"{_CALL}: ")) from None
    site._path = path.absolute()
    if first and site.capacity and site.target == "irradiance":
        text = (
            "data has no power, so irradiance is forecast. If a column holds the plant's power, "
            "name it, as in columns={'power': YOUR COLUMN}."
        )
        findings.append(Finding("warning", "variable_name", text))
    return site, findings


def _stored_source(title: str, given: Any) -> AnySource:
    """Files or a database. It is checked here, since a DataFrame may become several sources."""
    try:
        return make_source(given)
    except ValueError as error:
        cause = explain(error) if isinstance(error, ValidationError) else error
        raise SiteError(f"{title}: {cause}") from None


def _refuse_unknown(keys: Iterable[str], known: list[str]) -> None:
    for key in keys:
        if key not in known:
            raise SiteError(f"unknown argument {key!r}. {did_you_mean(key, known)}")


def _zone_of(data: Any) -> dict[str, str]:
    """An index's own zone. UTC says nothing of where a site is, nor of when its day begins."""
    zone = getattr(getattr(getattr(data, "index", None), "tz", None), "key", "")
    return {"timezone": zone} if "/" in zone and not zone.startswith("Etc/") else {}


def with_models(site: Site, models: Any) -> tuple[Site, list[str] | None]:
    """The site with an entry for each of some models, and their names.

    Args:
        site: Its own entries stay, unless `models` has others of the same name.
        models: One model or a list of them, each a name, an estimator or a class. Or a dict as
            in a site file, whose values may also be those.
    """
    if models is None:
        return site, None
    entries = dict(site.models or {})
    if not isinstance(models, Mapping):
        listed = list(models) if isinstance(models, list | tuple) else [models]
        taken = {name.casefold() for name in (*listed, *entries) if isinstance(name, str)}
        models = {}
        for model in listed:
            if isinstance(model, str) and (model in entries or "." not in model):
                models[model] = entries.get(model)
            else:
                models[_new_name(model, taken)] = model
    if not models:
        raise SiteError("models is empty. Name a model, or leave it out to train all that suit.")
    for name, entry in models.items():
        if not isinstance(name, str):
            raise SiteError(f"models: {name!r} is not a name. Write {{NAME: MODEL}}.")
        is_entry = entry is None or isinstance(entry, Mapping)
        entries[name] = dict(entry or {}) if is_entry else {"model": entry}
    return site.model_copy(update={"models": entries}), list(models)


def _new_name(model: Any, taken: set[str]) -> str:
    """The name of its class, or of a Pipeline's last step. A number tells repeats apart."""
    if isinstance(model, Mapping):
        raise SiteError("models: an entry with settings needs a name. Write {NAME: ENTRY}.")
    if isinstance(steps := getattr(model, "steps", None), list) and steps:
        model = steps[-1][-1]
    if isinstance(model, str):  # an import path
        stem = re.split("[.:]", model)[-1]
    else:
        stem = (model if isinstance(model, type) else type(model)).__name__.strip("_")
    name, count = stem, 1
    while name.casefold() in taken:
        name = f"{stem}_{(count := count + 1)}"
    taken.add(name.casefold())
    return name


def in_call_terms(text: str, has_site_file: bool) -> str:
    """A message of the library's, with arguments in place of command-line options.

    >>> in_call_terms("Choose a later --test-from, or set max_rows in the site file.", False)
    'Choose a later `test_from`, or set max_rows in the call.'
    """
    text = with_parameter_names(text)
    if has_site_file:
        return text
    text = re.sub(r"(\. )?`fahsai (?:read|check)`", _progress, text)
    return re.sub(r"(?<=[Tt]he )site file", "call", text).removeprefix(f"{_CALL}: ")


def _progress(match: re.Match[str]) -> str:
    return f"{'. The' if match[1] else 'the'} progress on standard error"
