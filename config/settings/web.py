"""The portal, the operations screens and the API."""

from config.settings.core import MARKET_APPS

INSTALLED_APPS = ["django.contrib.auth", "django.contrib.contenttypes", *MARKET_APPS]
