"""A command's help: one screen for -h, and every option, in groups, for --help.

It is plain text, because loading Rich would take longer than all the rest.
"""

from typing import Any, get_args

from typer.core import TyperCommand, TyperOption

from gamutcli.cli.options import is_common
from gamutcli.operations.options import Group

EXPORTING = ("reduce", "expand")
BRIEF = "gamutcli.brief_help"  # A key in the context's `meta`.
BRIEF_EXAMPLES = 3
NAME_COLUMNS = 24


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta[BRIEF] = "--help" not in args  # To the parser, -h and --help are one option.
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: object) -> list[str]:
        """Show the arguments as their metavars. Typer cannot express that OUT is there only without --out-dir."""
        return ["[OPTIONS]", *(str(param.metavar) for param in self.params if not isinstance(param, TyperOption))]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        if not ctx.meta.get(BRIEF):
            return super().format_help(ctx, formatter)
        self.format_usage(ctx, formatter)
        formatter.write_paragraph()
        with formatter.indentation():  # A command's second paragraph explains its arguments.
            formatter.write_text("\n\n".join([self.short_help or "", *(self.help or "").split("\n\n")[1:2]]))
        with formatter.section("Options"):
            rows = [
                _row(option) for _, options in self._groups(ctx) for option in options if is_common(option.name or "")
            ]
            formatter.write_dl([(names, text.split(". ")[0].rstrip(".") + ".") for names, text in rows], NAME_COLUMNS)
        with formatter.section("Examples"):
            examples = (self.epilog or "").partition("Examples:\n")[2].splitlines()[:BRIEF_EXAMPLES]
            formatter.write("".join(f"{example}\n" for example in examples))
        formatter.write(f"\n'{ctx.command_path} --help' explains more, and lists every option.\n")

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for group, options in self._groups(ctx):
            if options:
                with formatter.section("Options" if group == "Export" and self.name not in EXPORTING else group):
                    formatter.write_dl(list(map(_row, options)), NAME_COLUMNS)

    def _groups(self, ctx: Any) -> list[tuple[str, list[TyperOption]]]:
        options = [param for param in self.get_params(ctx) if isinstance(param, TyperOption)]
        return [
            (group, [option for option in options if (option.rich_help_panel or "Messages") == group])
            for group in get_args(Group)
        ]


def _row(option: TyperOption) -> tuple[str, str]:
    """Return an option's names, with any one-letter name first, and its help."""
    names = ", ".join(sorted([*option.opts, *option.secondary_opts], key=lambda name: name.startswith("--")))
    text = "Show the usual options (-h), or all of them (--help)." if option.name == "help" else option.help or ""
    return names if option.is_flag else f"{names} {option.metavar}", text
