"""Why an entity has its grade: the model's reasons, and a committee's overrides."""

from warehouse.schema.table import ENTITY, Table, flag, integer, moment, number, text

REASONS = Table(
    "reasons",
    "The terms that cost an entity most against this year's average; up to four.",
    "rated entity and reason",
    ("entity_id", "reason_rank"),
    (
        ENTITY,
        integer("reason_rank", "1 costs most."),
        text("indicator", "The indicator; for rough_set, the group or insolvency_index."),
        number(
            "cost", "How far the term is below its average, in score; for clusters, in log-odds."
        ),
    ),
)

OVERRIDES = Table(
    "overrides",
    "The log of a committee's decisions. The version is the one that was current at the time.",
    "decision",
    ("entry",),
    (
        integer("entry", "1, 2, … within a model and year."),
        ENTITY,
        text("grade", "The grade decided on. Null for a withdrawal."),
        text("model_grade", "The model's grade at the time."),
        text("reason", "Why."),
        text("author", "Who decided."),
        moment("recorded_at", "When, in UTC."),
        flag("is_standing", "Whether it is the entity's latest entry, and no withdrawal."),
    ),
    query="""
        SELECT * REPLACE (
            grade IS NOT NULL AND entry = max(entry) OVER (PARTITION BY model, year, entity_id) AS is_standing
        )
        FROM {stored}
    """,
)

# The stored ratings with the standing overrides laid over them.
FINAL_RATINGS = """
    WITH decided AS (
        SELECT model, year, entity_id, grade, grade_rank, pd, reason
        FROM main.overrides JOIN main.grade_scale USING (model, year, grade) WHERE is_standing
    )
    SELECT given.model, given.year, given.version, given.entity_id, name, score, is_default, model_grade,
        coalesce(decided.grade, given.grade) AS grade,
        coalesce(decided.grade_rank, given.grade_rank) AS grade_rank,
        CASE WHEN given.pd IS DISTINCT FROM grade_pd THEN given.pd
            ELSE coalesce(decided.pd, given.pd) END AS pd,
        coalesce(decided.pd, grade_pd) AS grade_pd,
        reason AS override_reason
    FROM {stored} AS given LEFT JOIN decided USING (model, year, entity_id)
"""

TABLES = (REASONS, OVERRIDES)
