"""What alertbot knows of each service beyond what Apprise does. Any other gets the default in `base`."""

from alertbot.delivery.services.base import ServiceAdapter
from alertbot.delivery.services.discord import Discord
from alertbot.delivery.services.lenient import Incidents, MediaServer, RefusesWith200
from alertbot.delivery.services.mail import Mail
from alertbot.delivery.services.matrix import Matrix
from alertbot.delivery.services.push import Gotify, Ntfy
from alertbot.delivery.services.slack import Slack
from alertbot.delivery.services.telegram import Telegram
from alertbot.delivery.services.waking import PagerDuty, Pushover, Twilio
from alertbot.delivery.services.webhook import PlainWebhook, Webhook

_WELL_KNOWN = (Telegram, Slack, Mail, Discord, Ntfy, Matrix, Pushover, Gotify, Webhook)
_OTHERS = (PagerDuty, Twilio, Incidents, MediaServer, RefusesWith200, PlainWebhook)
BY_SCHEME: dict[str, type[ServiceAdapter]] = {
    scheme: service for service in (*_WELL_KNOWN, *_OTHERS) for scheme in service.schemes
}
