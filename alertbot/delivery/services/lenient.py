"""Services on which Apprise reports success for a message that nobody got."""

import requests

from alertbot.delivery.replies import Outcome, failure
from alertbot.delivery.services.base import Options, ServiceAdapter


class Incidents(ServiceAdapter):
    """Opsgenie and Jira. By default Apprise adds a message to an incident that it opened earlier, or drops it."""

    schemes = ("opsgenie", "jira")

    @classmethod
    def adjust(cls, options: Options) -> None:
        super().adjust(options)
        if not options.get("mapping"):
            options.setdefault("action", "new")


class MediaServer(ServiceAdapter):
    """Emby and Jellyfin show a message on the players that are open, which may be none."""

    schemes = ("emby", "embys", "jellyfin", "jellyfins")

    def accepted(self, response: requests.Response) -> Outcome:
        if response.url.endswith("/Message"):
            return Outcome("sent")
        return failure("retry", "no player is open", "the message waits for one")
