"""The top level of the settings, and the tables that are neither a source nor a model."""

import re
from datetime import datetime
from typing import Annotated, Any
from zoneinfo import available_timezones

from cronsim import CronSim, CronSimError
from pydantic import Field, field_validator

from transforms.errors import did_you_mean
from transforms.settings import must_be
from transforms.values import Frozen
from warehouse.engine import Engine

# A name becomes a folder in the store and part of a report's file name.
NAME = re.compile(r"\w(?:[\w .&()+-]{0,58}[\w)])?")


class Schedule(Frozen):
    cron: str = "0 6 30 4 *"
    timezone: str = "UTC"

    @field_validator("cron")
    @classmethod
    def _is_cron(cls, cron: str) -> str:

        try:
            next(CronSim(cron if len(cron.split()) == 5 else "", datetime(2000, 1, 1)))
        except (CronSimError, StopIteration):
            raise ValueError(
                'must be five fields (minute, hour, day, month, weekday), as in "0 6 30 4 *"'
            ) from None
        return cron

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, zone: str) -> str:
        if zone not in (zones := available_timezones()):
            raise ValueError(f'must be a zone such as "Asia/Shanghai".{did_you_mean(zone, zones)}')
        return zone


class Alerts(Frozen):
    webhook: Annotated[str, Field(pattern=r"^https?://\S+$"), must_be("an http or https address")]


class Sections(Frozen):
    sources: dict[str, dict[str, Any]] = {}
    models: dict[str, dict[str, Any]] = {}
    schedule: Schedule = Schedule()
    alerts: Alerts | None = None
    engine: Engine = Engine()

    @field_validator("sources", "models")
    @classmethod
    def _have_plain_names(cls, tables: dict[str, Any]) -> dict[str, Any]:
        seen: dict[str, str] = {}
        for name in tables:
            if not NAME.fullmatch(name):
                raise ValueError(
                    f'cannot have one named "{name}". Use up to 60 letters, digits, spaces, '
                    "underscores, dots and hyphens, starting and ending with a letter or digit"
                )
            if (twin := seen.setdefault(name.casefold(), name)) != name:
                raise ValueError(f'has "{twin}" and "{name}", which differ only in case')
        return tables
