"""The web application: `gunicorn config.wsgi`."""

import gc

from django.core.wsgi import get_wsgi_application
from django.urls import reverse

from config.boot import configure

configure()
application = get_wsgi_application()
# Load every view now, and keep all that is loaded out of the collector's pauses during requests.
reverse("home")
gc.freeze()
