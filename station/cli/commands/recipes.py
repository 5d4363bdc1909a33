import click


@click.command("recipes")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """List the shipped recipes, or print one to copy and edit."""
    from extract.base.toml_files import read_toml
    from recipes import shipped

    if name:
        click.echo(read_toml(shipped.locate(name))[1], nl=False)
        return
    for known in shipped.names():
        click.echo(f"{known:18}{read_toml(shipped.locate(known))[0]['title']}")
