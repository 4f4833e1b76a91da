"""The routes outside the API and the pages: health, metrics and the report."""

from flask import Blueprint, Response, g

from pumpwarden.web.accounts import STRANGER
from pumpwarden.web.exchange import as_json, flag, last_days, query, the_monitor
from pumpwarden.web.guards import from_this_machine
from pumpwarden.web.metrics import CONTENT_TYPE, metrics_text

blueprint = Blueprint("status", __name__)

# The report is one file with its styles inside, and has no script.
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; frame-ancestors 'none'"


@blueprint.get("/healthz")
def health() -> Response:
    """Takes no lock, so it answers while the main loop hangs."""
    health = the_monitor().health
    failures = health.failures()
    answer: dict[str, object] = {"status": "failing" if failures else "ok"}
    if g.user is not STRANGER or from_this_machine():
        answer |= {"failures": failures, "warnings": health.warnings()}
    return as_json(answer, 503 if failures else 200)


@blueprint.get("/metrics")
def metrics() -> Response:
    query("pumps")
    return Response(metrics_text(the_monitor(), pumps=flag("pumps", default=True)), content_type=CONTENT_TYPE)


@blueprint.get("/report")
def report() -> Response:
    from pumpwarden.report.stored import report_of_store  # its libraries are slow to load

    monitor, (start, end) = the_monitor(), last_days()
    monitor.save_unfinished_days()
    html = report_of_store(monitor.plant, monitor.store, start, end)
    return Response(html, headers={"Content-Security-Policy": _REPORT_POLICY})
