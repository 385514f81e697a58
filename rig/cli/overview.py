"""The first help page, in plain text: loading Rich would take a third of its time."""

from typing import Any

from typer.core import TyperGroup


class Overview(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write_usage(ctx.command_path, "COMMAND [ARGS]...")
        formatter.write_paragraph()
        formatter.write_text(self.help or "")
        jobs: dict[str, list[tuple[str, str]]] = {}
        width = max(map(len, self.commands))
        for name, command in self.commands.items():
            summary = (command.help or "").split("\n\n")[0]
            job = str(getattr(command, "rich_help_panel", ""))
            jobs.setdefault(job, []).append((name.ljust(width), summary))
        for job, rows in jobs.items():
            with formatter.section(job):
                formatter.write_dl(rows)
        formatter.write_paragraph()
        formatter.write_text("`rig COMMAND --help` gives a command's options, and an example.")
        formatter.write_text("`rig --version` gives the version.")
