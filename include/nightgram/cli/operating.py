"""Commands that answer an operator's questions."""

import uuid
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from nightgram.cli.common import JsonFlag, open_workspace
from nightgram.core.printable import printable, printable_json
from nightgram.errors import InputError

commands = typer.Typer()


@commands.command()
def explain(
    context: typer.Context,
    words: Annotated[
        list[str], typer.Argument(metavar="WORD...", help="A word or a phrase, as it is written.")
    ],
    documents: Annotated[int, typer.Option(min=0, metavar="N", help="How many documents to list.")] = 10,
    image: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Ask only this image, and general; may be repeated."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say when a word entered the models, from which documents, and how likely each image finds it."""
    from nightgram.operating import explain as explaining

    explanation = explaining.explain(open_workspace(context), " ".join(words), documents, image or ())
    if as_json:
        print(printable_json(explanation.model_dump(mode="json")))
    else:
        print(explaining.as_text(explanation))


@commands.command()
def doctor(
    context: typer.Context,
    offline: Annotated[bool, typer.Option("--offline", help="Do not ask the sources.")] = False,
    seconds: Annotated[
        float, typer.Option(min=0.1, max=86400, help="Stop checking sources after this many seconds.")
    ] = 60,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 on a warning too.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Check the settings, the sources, the store, the disk and the software. It changes nothing."""
    from nightgram.operating.doctor import examine

    findings = []
    for finding in examine(context.obj, None if offline else seconds):
        findings.append(finding)
        if not as_json:
            first, *others = map(printable, f"{finding.message}\n{finding.advice}".strip().split("\n"))
            print(
                f"{finding.status:<8} {finding.check:<10} {first}", *others, sep="\n" + " " * 20, flush=True
            )
    failures, warnings = (
        sum(each.status == status for each in findings) for status in ("failure", "warning")
    )
    ok = not failures and not (strict and warnings)
    if as_json:
        listed = [finding._asdict() for finding in findings]
        print(printable_json({"ok": ok, "failures": failures, "warnings": warnings, "findings": listed}))
    else:
        print(f"\nFailures: {failures}. Warnings: {warnings}.")
    raise typer.Exit(0 if ok else 1)


@commands.command()
def metrics(
    context: typer.Context,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="Replace this file in one step, for node_exporter."
        ),
    ] = None,
) -> None:
    """Print freshness, yield and perplexity in Prometheus's text format."""
    from nightgram.operating.metrics import render
    from nightgram.storage.folder import sync

    if output and output.is_dir():
        raise InputError(f"{output} is a folder. Name a file in it, such as {output / 'nightgram.prom'}.")
    text = render(open_workspace(context))
    if output is None or str(output) == "-":
        print(text, end="")
    elif output.exists() and not output.is_file():  # a pipe or a device
        output.write_text(text, "utf-8")
    else:
        target = output.resolve()
        draft = target.with_name(f".{uuid.uuid4().hex}.tmp")  # the collector reads whatever ends in .prom
        try:
            draft.write_text(text, "utf-8")
            sync(draft)
            draft.replace(target)
        except OSError as error:
            raise InputError(f"{output} cannot be written: {error.strerror}.") from None
        finally:
            with suppress(OSError):
                draft.unlink()
