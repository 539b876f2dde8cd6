"""Three rounds on one set of workers: outline the stations, search the granules, and match site by site."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, fields
from functools import partial
from pathlib import Path
from typing import Any

import dask.config
import numpy as np
import pandas as pd

from ceres_sfc.batch.engine import Engine
from ceres_sfc.batch.mapping import map_items
from ceres_sfc.errors import InputError
from ceres_sfc.runner.running import Request
from ceres_sfc.validation.criteria import Criteria
from ceres_sfc.validation.footprints import Source
from ceres_sfc.validation.groups import with_conditions
from ceres_sfc.validation.ledger import Ledger, shortened
from ceres_sfc.validation.matching.places import Legs
from ceres_sfc.validation.matching.search import Found, Miss, Search, closest, search_input
from ceres_sfc.validation.matching.site import REPEATS, SiteTask, match_site
from ceres_sfc.validation.matching.spool import IN_MEMORY_BYTES, Spool
from ceres_sfc.validation.matching.stations import Station, in_ground_spelling, outline
from ceres_sfc.validation.quantities import estimates_in, scorable

#: Less station data than this is read sooner than workers start.
_WORTH_WORKERS_BYTES = 50 * 2**20
#: A mean over no longer than this may be set beside any window.
_MOMENT_MINUTES = 5
_UNSCORED = "overpasses left out for want of a sound measurement or of a flux to set beside it"


@dataclass(frozen=True)
class _KeptEngine(Engine):
    """Starts its workers when they are first wanted, and keeps them until `stack` closes."""

    stack: ExitStack = field(default_factory=ExitStack)
    tasks: int = 1
    started: list[Any] = field(default_factory=list)

    @contextmanager
    def client(self, tasks: int) -> Iterator[Any]:
        if not self.started:
            # dask logs its last 1,000 messages to each worker, and so would keep every task's arguments.
            self.stack.enter_context(dask.config.set({"distributed.admin.low-level-log-length": 1}))
            self.started.append(self.stack.enter_context(Engine.client(self, self.tasks)))
        yield self.started[0]


def match(
    sources: Sequence[Source],
    stations: Sequence[Station],
    criteria: Criteria,
    request: Request,
    engine: Engine,
    checksum: bool,
    ledger: Ledger,
) -> pd.DataFrame:
    with ExitStack() as stack:
        settings = {own.name: getattr(engine, own.name) for own in fields(Engine)}
        engine = _KeptEngine(**settings, stack=stack, tasks=max(len(sources), len(stations)))
        files = [path for station in stations if isinstance(station.source, list) for path in station.source]
        busy = len(sources) > 1 or sum(path.stat().st_size for path in files) > _WORTH_WORKERS_BYTES
        on_workers = all(isinstance(own.source, list) for own in stations) and (busy or not engine.is_local)
        for_stations = partial(_for_stations, engine=engine if on_workers else None, ledger=ledger)

        sites: dict[int, Legs] = {}
        for number, own in for_stations(partial(outline, checksum), stations):
            sites[number] = own.legs
            ledger.ground_files += own.files
            ledger.synthetic |= own.synthetic
        ledger.refuse_if_all_failed(len(ledger.failures), "stations", len(sites))

        spool = stack.enter_context(closing(Spool()))
        nominees = _search(sources, Search(sites, criteria, request, checksum), engine, spool, ledger)
        tables, misses = [], []
        for tasks in _batches(spool, stations):
            for _, result in for_stations(partial(match_site, criteria), tasks):
                tables += [result.rows] * bool(result.rows)
                misses += result.misses
                ledger.counts.update(result.counts)
        matchups = _scorable(tables, ledger) if tables else pd.DataFrame()
        if not len(matchups):
            # The search knew the records only in outline, so its nearest footprints are measured again.
            tasks = [SiteTask(miss.site, stations[miss.site], [miss.footprint]) for miss in nominees]
            for _, result in for_stations(partial(match_site, criteria), tasks):
                misses += result.misses
            raise _no_matchups(closest(misses, criteria.radius), stations, tables, criteria, ledger)
    if ledger.counts[REPEATS]:
        ledger.caution(f"{ledger.counts[REPEATS]:,} footprints were given twice, and were counted once.")
    if untested := int(np.sum(matchups.get("screening") == "untested")):
        ledger.note(
            f"{untested:,} matchups are rejected as untested: the screening needs 5 sound shortwave samples "
            "within 15 minutes"
        )
    if idle := sorted({stations[number].name for number in sites} - set(matchups["site"])):
        ledger.note(f"no matchups at {', '.join(shortened(idle))}")
    return matchups


def _for_stations(
    work: Callable[[Any], Any], items: Sequence[Any], engine: Engine | None, ledger: Ledger
) -> Iterator[tuple[int, Any]]:
    """The index and result of each item that did not fail. Without an engine, all run in this process."""
    batches = [items] if engine else [[item] for item in items]
    outcomes = (own for batch in batches for own in map_items(work, batch, engine or Engine(1), "Stations"))
    for index, outcome in enumerate(outcomes):
        if outcome.value is None:
            ledger.failures[str(outcome.item)] = in_ground_spelling(str(outcome.error))
            continue
        for text in outcome.value.warnings:
            ledger.caution(in_ground_spelling(text))
        yield index, outcome.value


def _search(
    sources: Sequence[Source], search: Search, engine: Engine, spool: Spool, ledger: Ledger
) -> list[Miss]:
    """Spool each site's footprints, and return the nearest misses."""
    misses: list[Miss] = []
    used = 0
    for found in each_input(partial(search_input, search), sources, engine, ledger):
        used += 1
        ledger.enter(found.origin)
        ledger.counts.update(
            {"footprints read": found.read, "footprints without a time or place": found.unplaced}
        )
        _caution_about(found, search.criteria, ledger)
        misses = closest([*misses, *found.misses], search.criteria.radius)
        for site, footprints in found.near:
            spool.add(site, footprints)
    ledger.refuse_if_all_failed(len(sources), "inputs", used)
    return misses


def each_input(
    work: Callable[[Any], Any], sources: Sequence[Source], engine: Engine, ledger: Ledger
) -> Iterator[Any]:
    """The results in order. A file that fails costs only itself; a Dataset is worked on in this process."""
    if not isinstance(sources[0], Path):
        yield from map(work, sources)
        return
    outcomes: Any = map_items(work, sources, engine, "Granules")
    with closing(outcomes):
        for outcome in outcomes:
            if outcome.error:
                ledger.failures[str(outcome.item)] = outcome.error
            else:
                yield outcome.value


def _caution_about(found: Found, criteria: Criteria, ledger: Ledger) -> None:
    origin = found.origin
    if criteria.ocean_only and not found.knows_ocean:
        text = "no ocean fraction, so footprints with land could not be left out. Give granules, or outputs"
        ledger.caution(f"{text} of `run --keep-inputs`.", origin.label)
    if len(origin.satellites) > 1:
        text = f"{' and '.join(origin.satellites)} are joined here, and are told apart only by time."
        ledger.caution(f"{text} Give their files instead.", origin.label)
    if minutes := found.interval_minutes:
        ledger.note("values with time bounds are matched at the middle of those bounds")
        if minutes > _MOMENT_MINUTES and abs(criteria.window - minutes) > 0.1 * minutes:
            text = f"its values are means over {minutes:g} minutes. Add --window {minutes:g}"
            ledger.caution(f"{text} for a ground mean of the same span.", origin.label)
    elif origin.time_mean:
        text = "Check that --window, which is centred on each stamp, spans the same time."
        ledger.caution(f"{origin.time_mean}. {text}", origin.label)
    if origin.time_mean and not criteria.max_zenith:
        ledger.note(f"day is not told from night, because {origin.time_mean}")


def _batches(spool: Spool, stations: Sequence[Station]) -> Iterator[list[SiteTask]]:
    tasks, size = [], 0
    for site in spool.sites():
        tasks.append(SiteTask(site, stations[site], spool.read(site)))
        size += sum(part.nbytes for part in tasks[-1].footprints)
        if size > IN_MEMORY_BYTES:
            yield tasks
            tasks, size = [], 0
    yield tasks


def _scorable(tables: list[dict[str, Any]], ledger: Ledger) -> pd.DataFrame:
    columns = {}
    for name in dict.fromkeys(name for table in tables for name in table):
        absent = 0 if name.endswith(("_count", "_failed_qc")) or "_flag_" in name else np.nan
        columns[name] = np.concatenate(
            [table[name] if name in table else np.full(table["time"].size, absent) for table in tables]
        )
    matchups = with_conditions(pd.DataFrame(columns))
    counted = scorable(matchups)
    ledger.counts[_UNSCORED] += int((~counted).sum())
    matchups = matchups[counted].sort_values(["site", "time"], kind="stable")
    # Records of one site that were given twice, as a file and as a Dataset.
    place = matchups[["site", "time", "satellite", "latitude", "longitude", "footprints", "distance_km"]]
    if (again := place.duplicated()).any():
        ledger.caution(
            f"{again.sum():,} matchups came from a site that was given twice, and were counted once."
        )
    return matchups[~again]


def _no_matchups(
    misses: list[Miss],
    stations: Sequence[Station],
    tables: list[dict[str, Any]],
    criteria: Criteria,
    ledger: Ledger,
) -> InputError:
    lines = [f"No matchups within {criteria.radius:g} km."]
    for miss, opening in zip(misses, ("The closest footprint", "The closest in time"), strict=False):
        when = (
            f"{_duration(miss.minutes)} outside its record"
            if miss.minutes
            else "during its record (0 minutes away)"
        )
        moment = np.datetime_as_string(miss.footprint[0], "m").replace("T", " ")
        lines.append(
            f"{opening} came {miss.kilometres:,.1f} km from {stations[miss.site]} at {moment} UTC, {when}."
        )
    lines += [f"{what[0].upper()}{what[1:]}: {count:,}." for what, count in ledger.counts.items() if count]
    if tables and not any(np.isfinite(table[name]).any() for table in tables for name in estimates_in(table)):
        lines.append("No model gave a value there; `ceres-sfc run` flags why.")
    elif any("QCRad" in what and count for what, count in ledger.counts.items()):
        lines.append("See why with `ceres-sfc qc`, or add --no-qc.")
    elif tables:
        lines.append(
            "Check that the ground measured those fluxes then. Where it has gaps, change --window or lower "
            "--min-coverage."
        )
    else:
        lines.append("Check the dates, the sites' positions and the preset, or widen --radius or --window.")
    return InputError("\n".join([*lines, *ledger.warnings(), *ledger.failure_lines()]))


def _duration(minutes: float) -> str:
    if minutes < 120:
        return f"{minutes:.1f} minutes"
    return f"{minutes / 60:.1f} hours" if minutes < 2880 else f"{minutes / 1440:,.1f} days"
