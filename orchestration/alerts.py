"""Telling a webhook of a failed run or a refused year."""

import json
import logging
import urllib.request
from http.client import HTTPException
from pathlib import Path

from orchestration.settings.sections import Alerts

log = logging.getLogger("ratehouse")

TIMEOUT_SECONDS = 10
MOST_ERRORS = 20


def send_alert(
    alerts: Alerts | None, workspace: Path, errors: list[str], run_id: str | None
) -> None:
    """An alert that cannot be delivered is a warning, and fails nothing."""
    if alerts is None or not errors:
        return
    errors = errors[:MOST_ERRORS]
    text = "\n".join([f"Ratehouse could not rate everything in {workspace.name}:", *errors])
    body = {"text": text, "workspace": workspace.name, "errors": errors, "run_id": run_id}
    request = urllib.request.Request(
        alerts.webhook, json.dumps(body).encode(), {"Content-Type": "application/json"}
    )
    try:
        urllib.request.urlopen(request, timeout=TIMEOUT_SECONDS).close()
    except (OSError, HTTPException, ValueError) as error:
        # The address is left out, because it often holds a secret.
        reason = getattr(error, "reason", type(error).__name__)
        log.warning("The alert could not be sent to the webhook: %s.", reason)
