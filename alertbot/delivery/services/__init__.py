"""What alertbot knows of each service beyond what Apprise does. Any other gets the default in `base`."""

from alertbot.delivery.services.base import ServiceAdapter
from alertbot.delivery.services.discord import Discord
from alertbot.delivery.services.lenient import Incidents, MediaServer, RefusesWith200
from alertbot.delivery.services.mail import Mail
from alertbot.delivery.services.matrix import Matrix
from alertbot.delivery.services.push import Gotify, Ntfy, Pushover
from alertbot.delivery.services.slack import Slack
from alertbot.delivery.services.telegram import Telegram
from alertbot.delivery.services.webhook import Webhook

BY_SCHEME: dict[str, type[ServiceAdapter]] = {
    scheme: service
    for service in (
        Telegram,
        Slack,
        Mail,
        Discord,
        Ntfy,
        Matrix,
        Pushover,
        Gotify,
        Webhook,
        Incidents,
        MediaServer,
        RefusesWith200,
    )
    for scheme in service.schemes
}
