"""The kinds of question that the guided start asks. Ctrl-C raises KeyboardInterrupt."""

from collections.abc import Callable, Collection, Mapping

import click
import questionary

from alertbot.model.amounts import printable
from alertbot.redaction import redact

#: Says what is wrong with an answer, or None.
Check = Callable[[str], str | None]


def say(text: str) -> None:
    click.echo(f"  {printable(redact(text))}")


def complain(text: str) -> None:
    click.secho(f"  {printable(redact(text))}", fg="red")


def text(question: str, hidden: bool = False, optional: bool = False, check: Check = lambda answer: None) -> str:
    ask = questionary.password if hidden else questionary.text
    while True:
        answer = _without_web_spaces(ask(f"{question}:").unsafe_ask())
        if not answer and optional:
            return answer
        fault = check(answer) if answer else "This is needed."
        if fault is None:
            return answer
        complain(fault)


def one_of(question: str, titles: Mapping[str, str], default: str | None = None) -> str:
    """The key of the title that was chosen. Typing narrows the list."""
    choices = [questionary.Choice(title, key) for key, title in titles.items()]
    prompt = questionary.select(question, choices, default=default, use_search_filter=True, use_jk_keys=False)
    return str(prompt.unsafe_ask())


def some_of(
    question: str, titles: Mapping[str, str], ticked: Collection[str] = (), optional: bool = False
) -> list[str]:
    choices = [questionary.Choice(title, key, checked=key in ticked) for key, title in titles.items()]

    def enough(chosen: list[str]) -> bool | str:
        return optional or bool(chosen) or "Tick at least one."

    prompt = questionary.checkbox(question, choices, validate=enough, instruction="(Space ticks, Enter goes on)")
    return list(prompt.unsafe_ask())


def yes(question: str, default: bool = True) -> bool:
    # Without Enter, the Enter that people press anyway would answer the next question.
    return bool(questionary.confirm(question, default=default, auto_enter=False).unsafe_ask())


def _without_web_spaces(answer: str) -> str:
    return answer.replace("\u200b", "").replace("\ufeff", "").strip()
