"""argparse's parser, with errors that are raised and help that ends in an example."""

from argparse import Action, ArgumentParser
from collections.abc import Iterator
from typing import Any, NoReturn

from potsherd.errors import InputError
from potsherd.media.io.streams import write_standard_output
from potsherd.wording import printable

from .manual import JOBS, PAGES

_WIDEST = 100


class Parser(ArgumentParser):
    def __init__(self, prog: str, summary: str = "", **settings: Any) -> None:
        # An abbreviation that works today would break when a later release adds an option.
        super().__init__(prog, description=PAGES[prog].description, allow_abbrev=False, **settings)
        self.summary = summary
        self.commands: dict[str, Parser] = {}

    def add_commands(self, required: bool) -> Any:
        commands = self.add_subparsers(title="commands", metavar="COMMAND", required=required, prog=self.prog)
        self.commands = commands.choices
        return commands

    @property
    def arguments(self) -> list[Action]:
        return self._actions

    def family(self) -> Iterator["Parser"]:
        """This parser, and those of all the commands under it."""
        yield self
        for command in self.commands.values():
            yield from command.family()

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{printable(message)} (see '{self.prog} --help')")

    def print_help(self, file: object = None) -> None:
        """argparse's own would hide a failure to write, and report success."""
        write_standard_output(self.format_help())

    def format_help(self) -> str:
        page = PAGES[self.prog]
        body = self._overview() if self.prog == "potsherd" else super().format_help()
        lines = [_wrapped(page.scene + ":", "  "), "", *(f"    {command}" for command in page.example)]
        return body + "\nexample:\n" + "\n".join(lines) + "\n"  # commands are never wrapped, so they can be pasted

    def _overview(self) -> str:
        """argparse cannot put commands in groups."""
        sections = {}
        for job, names in JOBS.items():
            parsers = [parser for name in names for parser in self.commands[name].family() if not parser.commands]
            sections[job] = {parser.prog.removeprefix("potsherd "): parser.summary for parser in parsers}
        options = [argument for argument in self.arguments if argument.option_strings]
        sections["options"] = {", ".join(option.option_strings): option.help or "" for option in options}

        column = 2 + max(len(name) for rows in sections.values() for name in rows)
        lines = ["usage: potsherd COMMAND [OPTIONS]", "", _wrapped(self.description or "")]
        for heading, rows in sections.items():
            lines += ["", f"{heading}:", *(_wrapped(text, f"  {name:{column}}") for name, text in rows.items())]
        return "\n".join(lines) + "\n"


def _wrapped(text: str, lead: str = "") -> str:
    from shutil import get_terminal_size
    from textwrap import fill

    width = max(40, min(get_terminal_size().columns - 2, _WIDEST))
    return fill(text, width, initial_indent=lead, subsequent_indent=" " * len(lead))
