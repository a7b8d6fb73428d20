"""Probes, metrics and logs."""

import logging

from config.home import in_production
from config.settings.core import env
from config.settings.web import MIDDLEWARE

METRICS_TOKEN = env.str("FIRMWATT_METRICS_TOKEN", "")

MIDDLEWARE[:0] = [
    "config.service.probes.ProbeMiddleware",
    "django_prometheus.middleware.PrometheusBeforeMiddleware",
]
MIDDLEWARE.append("django_prometheus.middleware.PrometheusAfterMiddleware")

if env.bool("FIRMWATT_JSON_LOGS", in_production()):
    from config.service.logs import LOGGING  # noqa: F401

    logging.captureWarnings(True)
