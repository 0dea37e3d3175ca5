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
from ..monitor.baselines import BASELINE_S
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


class Rules(BaseModel):
    rules: list[RuleStatus]
    baselines: list[str]


def _status(evaluator: RuleEvaluator, is_fixed: bool) -> RuleStatus:
    rule = evaluator.rule
    has_threshold = rule.kind in ("level", "baseline") or rule.above is not None
    return RuleStatus(
        name=rule.name,
        condition=rule.describe(),
        active=evaluator.is_active,
        detail=evaluator.problem,
        value=evaluator.value_db,
        threshold=rule.threshold if has_threshold else None,
        unit=evaluator.unit.name or rule.unit or "",
        fixed=is_fixed,
        rule=rule.as_given(),
    )


@router.get("/rules")
async def rules(service: TheLocalService, query: Chosen) -> Rules:
    """A source's rules as they stand, and the names of its baselines."""
    monitor = service.unit(query.source).monitor
    statuses = [_status(evaluator, service.rules.is_fixed(evaluator.rule.name)) for evaluator in monitor.evaluators]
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
