import requests
from apprise import NotifyFormat

from alertbot.delivery.buttons import keyboard
from alertbot.delivery.letter import MARKS, Letter
from alertbot.delivery.replies import Outcome, cause_of, failure, fields_of, judge_refusal
from alertbot.delivery.services.base import ApiService, escape, utf16_length
from alertbot.delivery.taps import Tap

# Seconds between messages, a little over the published limits.
CHAT_PACE, GROUP_PACE = 1.05, 3.05
_WRONG_CHAT = ("chat not found", "upgraded to a supergroup", "thread not found")
_SHUT_OUT = ("bot was blocked", "bot was kicked", "bot is not a member", "can't initiate conversation")


class Telegram(ApiService):
    schemes = ("tgram",)
    source = ("telegram", "NotifyTelegram")
    example = "tgram://BOT_TOKEN/CHAT_ID"
    recipient_lists = ("targets",)
    # Telegram takes 4096. The rest is for saying who answered.
    size = 4030

    def __init__(self, plugin: object) -> None:
        super().__init__(plugin)
        if not self.plugin.targets:
            # Without one, Apprise sends to whoever last wrote to the bot.
            raise ValueError(f"a valid chat id is missing; the form is {self.example}")
        self.token = str(self.plugin.bot_token)
        chat, topic = self.plugin.targets[0]
        self.chat = str(chat)
        self.topic: int | None = topic
        #: Without commands nobody would hear a button being pressed.
        self.takes_commands = False
        self._always_silent = self.plugin.silent

    def use_api(self, base: str) -> None:
        self.plugin.notify_url = f"{base}/bot"

    @property
    def interval(self) -> float:
        return CHAT_PACE if self.chat.isdigit() else GROUP_PACE

    @property
    def pace_key(self) -> str:
        return f"{self.token} {self.chat}"

    def cost(self, text: str) -> int:
        return utf16_length(text)

    def send(self, letter: Letter, tap: Tap) -> bool:
        self.plugin.silent = self._always_silent or letter.silent
        if letter.ring and self.takes_commands:
            tap.edit_json = lambda payload: payload.update(reply_markup=keyboard(letter.incidents))
        if self.plugin.template:
            return self.notify(letter.title, letter.body)
        text = f"{MARKS[letter.tone]} <b>{escape(letter.title)}</b>\n{escape(letter.body)}"
        return bool(self.plugin.send(text, body_format=NotifyFormat.HTML, body_passthrough=False))

    def accepted(self, response: requests.Response) -> Outcome:
        # A relay before Telegram may pass a refusal on with the status 200.
        if fields_of(response).get("ok") is False:
            return failure("retry", cause_of(response), "check the channel's api_url and any proxy")
        return super().accepted(response)

    def refused(self, response: requests.Response) -> Outcome:
        cause, parameters = cause_of(response), fields_of(response).get("parameters")
        parameters = parameters if isinstance(parameters, dict) else {}
        if isinstance(new_id := parameters.get("migrate_to_chat_id"), int):
            return failure("park", cause, f"the group's new id is {new_id}; put that in the channel's URL")
        if any(sign in cause for sign in _WRONG_CHAT):
            return failure("park", cause, "check the chat id, and write to the bot once from that chat")
        if any(sign in cause for sign in _SHUT_OUT):
            return failure("park", cause, "start the bot in that chat, or add it to the group again")
        return judge_refusal(response, parameters.get("retry_after"))

    @property
    def address(self) -> str:
        return str(self.plugin.notify_url)
