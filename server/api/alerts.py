"""Routes for rules and baselines."""

import asyncio
import functools
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from ..common.errors import UserError
from ..history.usual import KEPT_S
from ..model.rule import Rule
from ..model.selection import Selection
from ..monitor.baselines import BASELINE_S, Baselines, LearningProgress
from ..monitor.rule_evaluator import RuleEvaluator
from .common import TheLocalService, problems
from .throttle import run_costly

router = APIRouter(tags=["alerts"], responses=problems(404, 422))
Chosen = Annotated[Selection, Query()]


class RuleStatus(BaseModel):
    name: str
    condition: str
    active: bool
    detail: str = Field(description="Why the rule cannot be judged, if it cannot.")
    value: float | None = Field(description="What it reads now. Null if it has no level, or hears no tone.")
    threshold: float | None
    unit: str
    fixed: bool = Field(description="Whether it is from the configuration file.")
    rule: dict[str, Any] = Field(description="As it was given.")
    learnt: float | None = Field(None, description="While it learns its baseline, the share that is done.")
    alerts: list[str] = Field([], description="The `detail` of each of its alerts that is going on.")


class Rules(BaseModel):
    rules: list[RuleStatus]
    baselines: list[str]


def _why_idle(evaluator: RuleEvaluator, progress: LearningProgress | None) -> str:
    if progress is None:
        return evaluator.problem if evaluator.is_within_hours else f"it is outside its hours, {evaluator.rule.hours}"
    if progress.problem:
        return f"it cannot keep what it has learnt: {progress.problem}"
    unit, unit_s = ("min", 60) if progress.wanted_s >= 120 else ("s", 1)
    heard = f"{progress.heard_s // unit_s:.0f} of {progress.wanted_s / unit_s:.0f} {unit}"
    return f"it is learning how the source sounds, and has heard {heard}; then it arms itself"


def _status(evaluator: RuleEvaluator, is_fixed: bool, baselines: Baselines) -> RuleStatus:
    rule, progress = evaluator.rule, None
    if rule.learn_s is not None and rule.baseline not in baselines.saved:
        progress = baselines.learning.get(rule.baseline, LearningProgress(0, rule.learn_s))
    has_threshold = rule.kind in ("level", "baseline") or rule.above is not None
    return RuleStatus(
        name=rule.name,
        condition=rule.describe(),
        active=evaluator.is_active,
        detail=_why_idle(evaluator, progress),
        value=evaluator.value_db,
        threshold=rule.threshold if has_threshold else None,
        unit=evaluator.unit.name or rule.unit or "",
        fixed=is_fixed,
        rule=rule.as_given(),
        learnt=progress and round(progress.heard_s / progress.wanted_s, 3),
        alerts=[alert.detail for alert in evaluator.alerts],
    )


@router.get("/rules")
async def rules(service: TheLocalService, query: Chosen) -> Rules:
    """A source's rules as they stand, and the names of its baselines."""
    monitor = service.unit(query.source).monitor
    statuses = [_status(each, service.rules.is_fixed(each.rule.name), monitor.baselines) for each in monitor.evaluators]
    return Rules(rules=statuses, baselines=list(monitor.baselines.saved))


@router.post("/rules", responses=problems(400, 409, 413))
async def put_rule(service: TheLocalService, query: Chosen, rule: Rule) -> Rules:
    """Add a rule, or replace the added one of that name. It is for the source named here or in it, or else for all."""
    source = query.source or rule.source
    if query.source and rule.source not in (None, source) and not rule.source.endswith(f"/{source}"):  # a hub's name
        raise UserError("source: the query and the rule name different ones")
    if source is not None:
        rule = rule.model_copy(update={"source": service.unit(source).name})
    await asyncio.to_thread(service.change_rules, lambda rules: rules.put(rule))
    return await rules(service, Selection(source=source))


class Named(Selection):
    name: str = Field(min_length=1, max_length=100)


@router.delete("/rules", responses=problems(409))
async def remove_rule(service: TheLocalService, query: Annotated[Named, Query()]) -> Rules:
    """Remove a rule that was added, and end its alerts."""
    service.unit(query.source)
    await asyncio.to_thread(service.change_rules, lambda rules: rules.remove(query.name))
    return await rules(service, query)


class BaselineQuery(Selection):
    name: str = Field("default", min_length=1, max_length=100)
    seconds: float = Field(BASELINE_S, ge=1, le=KEPT_S, description="How much of the past to learn from.")


class SavedBaseline(BaseModel):
    name: str
    seconds: float = Field(description="How much there was to learn from.")
    unit: str
    bands_db: dict[str, float] = Field(description="The mean, by each third-octave's nominal frequency.")
    low_db: dict[str, float] = Field(description="Each one's usual range.")
    high_db: dict[str, float]
    tones_hz: list[float] = Field(description="The tones that are always there, to 1%.")
    tones_wander: bool = Field(description="Whether its tones moved, so that a new one must stand out further.")
    warning: str = Field(description="Why it should not be trusted yet, such as too little sound. Empty if it can be.")


@router.post("/baselines")
async def save_baseline(service: TheLocalService, query: Annotated[BaselineQuery, Query()]) -> SavedBaseline:
    """Learn how the source has lately sounded, for `baseline` rules to compare with."""
    unit = service.unit(query.source)
    baseline = await run_costly(lambda: unit.monitor.baselines.save(query.name, query.seconds))
    layout = unit.pipeline.layout
    assert layout is not None, "it has heard something"
    in_unit = functools.partial(baseline.named, corrections=layout.setup.corrections, scale=layout.scale)
    return SavedBaseline(
        name=query.name,
        seconds=baseline.seconds,
        unit=layout.scale.unit("mix"),
        bands_db=in_unit(baseline.mean_db),
        low_db=in_unit(baseline.low_db),
        high_db=in_unit(baseline.high_db),
        tones_hz=[baseline.tone_hz(tone) for tone in baseline.tones],
        tones_wander=baseline.tones_wander,
        warning=baseline.warning,
    )
