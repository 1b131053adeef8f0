"""A doubt about a source, as a question with choices. The add-in shows it as a list to click in."""

from __future__ import annotations

from dataclasses import dataclass

from malha_core.errors import Finding, InputError

MOST_CHOICES = 12


@dataclass(frozen=True)
class Choice:
    """One answer to a question, and the option of the import that gives it.

    Attributes:
        label: The answer, in the planner's words.
        option: The option's name on the command line, without the leading dashes.
        values: The option's value. Only a filter has several.
    """

    label: str
    option: str
    values: tuple[str, ...]

    @property
    def arguments(self) -> list[str]:
        """The arguments to add to the command line, to import again with this answer."""
        return [f"--{self.option}={value}" for value in self.values]


@dataclass(frozen=True)
class Question:
    """What is asked, in Portuguese and with no word of options, and the answers on offer."""

    text: str
    choices: tuple[Choice, ...]


class OpenQuestion(InputError):
    """An import stopped at a doubt. Its finding names the option that settles it, for those who type options."""

    def __init__(self, finding: Finding, question: Question) -> None:
        super().__init__([finding])
        self.question = question
