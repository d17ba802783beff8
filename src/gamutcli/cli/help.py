"""A command's help, with its options in groups. It is plain, as loading Rich would take longer than all the rest."""

from typing import Any, get_args

from typer.core import TyperCommand, TyperOption

from gamutcli.operations.declaring import Group

EXPORTING = ("reduce", "expand")


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: object) -> list[str]:
        """The arguments just as their metavars say: Typer cannot express that OUT is there only without --out-dir."""
        return ["[OPTIONS]", *(str(param.metavar) for param in self.params if not isinstance(param, TyperOption))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        options = [param for param in self.get_params(ctx) if isinstance(param, TyperOption)]
        for group in get_args(Group):
            if rows := [_row(option) for option in options if (option.rich_help_panel or "Messages") == group]:
                with formatter.section("Options" if group == "Export" and self.name not in EXPORTING else group):
                    formatter.write_dl(rows, col_max=24)


def _row(option: TyperOption) -> tuple[str, str]:
    names = ", ".join(sorted([*option.opts, *option.secondary_opts], key=len))
    return names if option.is_flag else f"{names} {option.metavar}", option.help or ""
