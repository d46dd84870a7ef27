"""completion: a script that teaches a shell the commands."""

from argparse import Namespace

from potsherd.media.io.streams import write_standard_output

from . import options as shared
from .terminal import emit_json


def register(commands: shared.Commands) -> None:
    parser = shared.add_command(commands, "completion", completion, "let the Tab key complete these commands")
    parser.add_argument("shell", choices=["bash", "zsh", "fish"], help="the shell that you use")


def completion(options: Namespace) -> None:
    import shtab

    from . import build_parser

    root = build_parser()
    for parser in root.family():
        parser.description = parser.summary  # zsh and fish show it beside the command, on one line
        for argument in parser.arguments:
            if argument.type is shared.path:
                vars(argument)["complete"] = shtab.FILE
    script = shtab.complete(root, options.shell) + "\n"
    if options.shell == "zsh":  # shtab's rule for a list of files would complete only the first
        script = script.replace('"(*):', '"*:')
    if options.json:
        emit_json({"shell": options.shell, "script": script})
    else:
        write_standard_output(script.encode())  # as bytes, since these shells need bare line feeds even on Windows
