import json
from typing import Any

import click

import hedgerow.cli.toolkit as toolkit


@click.command("plugins")
@toolkit.flags("plugin", "json")
def list_plugins(plugins: tuple[str, ...], as_json: bool) -> int:
    """List the plugins: role, name, origin, options, and why one is unavailable."""
    from hedgerow.interfaces.plugin import default_of, fields, summary
    from hedgerow.registry.options import plain
    from hedgerow.registry.plugins import STRATEGIES, Registry

    registry = Registry(plugins)
    roles = [*(base.role for base in STRATEGIES), *(role for role, _ in registry.entries)]
    entries = sorted(registry.entries.values(), key=lambda entry: roles.index(entry.plugin.role))
    rows: list[dict[str, Any]] = [
        {
            "role": entry.plugin.role,
            "name": entry.plugin.name,
            "origin": entry.origin,
            "summary": summary(entry.plugin),
            "options": {
                field.alias: {"default": plain(default_of(field)), "help": field.metadata.get("help", "")}
                for field in fields(entry.plugin)
            },
            "unavailable": entry.plugin.unavailable(),
        }
        for entry in entries
    ]
    for origin, fault in registry.broken.items():
        nothing: dict[str, Any] = {"role": None, "name": None, "origin": origin, "summary": "", "options": {}}
        rows.append({**nothing, "unavailable": f"it failed to load: {fault}"})
    if as_json:
        click.echo(json.dumps(rows, indent=2))
        return 0
    for row in rows:
        click.echo(f"{row['role'] or '-':<10} {row['name'] or '-':<13} [{row['origin']}] {row['summary']}")
        if row["unavailable"]:
            click.echo(f"{'':<13}unavailable: {row['unavailable']}")
        for name, option in row["options"].items():
            click.echo(f"{'':<13}{name} = {json.dumps(option['default'])}  {option['help']}".rstrip())
    return 0
