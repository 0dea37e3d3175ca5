"""`hertzfall report`."""

import gc
import sys
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from pydantic import ValidationError

from ..audio.file_reader import STDIN
from ..common.data_folder import DataFolder
from ..common.errors import UserError, describe, printable, shown
from ..common.paths import user_path
from ..config import load_config
from ..history.sites import Site, Sites
from ..listening.clip_store import ClipStore, read_clips
from ..report.bundle import write_bundle
from ..report.making import ReportQuery, gather_report
from .outputs import check_outputs, output

_OTHER_FORMATS = (
    ".pdf",
    ".doc",
    ".docx",
    ".odt",
    ".rtf",
    ".csv",
    ".xls",
    ".xlsx",
    ".ods",
    ".png",
    ".jpg",
    ".svg",
    ".md",
)


def write_report(flags: Mapping[str, Any]) -> None:
    gc.enable()
    given = {name: value for name, value in flags.items() if value not in (None, (), [])}
    config = load_config({name: given.pop(name, None) for name in ("config", "data_dir")})
    out = given.pop("out", None)
    suffix = PurePath(out or "").suffix.lower()
    if suffix in _OTHER_FORMATS:
        advice = "write it to a .html file, open that in a browser, and print it to PDF"
        advice = advice if suffix == ".pdf" else "name a .html, .json or .zip file"
        raise UserError(f"a report is HTML or JSON, not {suffix[1:].upper()}; {advice}")
    if "span" in given:
        given["span"] = _span_name(given["span"])
    try:
        site = Site.model_validate({name: given.pop(name) for name in Site.model_fields if name in given})
        query = ReportQuery.model_validate({"format": suffix[1:] if suffix in (".json", ".zip") else "html"} | given)
    except ValidationError as error:
        raise UserError(describe(error.errors(), lambda name: f"--{name}")) from None
    out = out or (STDIN if query.format == "json" else f"report.{query.format}")
    out = out if out == STDIN else str(user_path(out))
    check_outputs([str(config.data_folder / "history.sqlite")], False, [out])
    made = gather_report(config, query, read_clips(config.data_folder), must_be_recorded=True)
    if site.model_fields_set:
        made.report.site = made.report.site.model_copy(update=site.model_dump(exclude_unset=True))
        _remember(site, made.report.source, DataFolder(config.data_folder))
    with output(out) as file:
        if query.format == "zip":
            write_bundle(made, file, ClipStore(config.data_folder, lambda: 0.0, config.clips_mb).path)
        else:
            file.write(made.text(query.format == "json").encode())
    if out != STDIN:
        print(f"Wrote {printable(out)}", file=sys.stderr)


def _span_name(word: str) -> str:
    if word.lower().replace("-", "").replace("_", "").replace(" ", "") not in ("lastnight", "night"):
        raise UserError(f"the only span with a name is last-night, not {shown(word)}; or give --start and --end")
    return "last-night"


def _remember(site: Site, source: str, folder: DataFolder) -> None:
    try:
        Sites(folder).change(source, site)
    except UserError:
        advice = "while the service runs, enter them in History to have them remembered"
        print(
            f"hertzfall: warning: the place, microphone and position are in this report only; {advice}", file=sys.stderr
        )
