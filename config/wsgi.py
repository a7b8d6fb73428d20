"""The web application: `gunicorn config.wsgi`."""

from django.core.wsgi import get_wsgi_application

from config.boot import configure

configure()
application = get_wsgi_application()
