"""What to tell someone whose installation lacks an extra."""

import json
import shlex
import sys

from nightgram.errors import ProgramError

# An optional module that is not listed here belongs to the `pipeline` extra.
EXTRAS = {
    "cluster": ("celery", "psycopg", "redis"),
    "live": ("pocketsphinx", "soundfile", "soxr"),
    "whisper": ("faster_whisper",),
    "export": ("phonetisaurus", "sentencepiece"),
}


def require(*modules: str) -> None:
    """Fails now if a module is missing.

    Use it for modules that only a subprocess imports, which would fail late and in a log.
    """
    from importlib.util import find_spec

    for module in modules:
        if not find_spec(module):
            raise ProgramError(advice(module))


def advice(module: str) -> str:
    module = module.partition(".")[0]
    extra = next((extra for extra, modules in EXTRAS.items() if module in modules), "pipeline")
    return f"this needs the module {module}. Install nightgram's `{extra}` extra:\n  {_command(extra)}"


def _command(extra: str) -> str:
    """Returns the command that installs an extra.

    It names the file or repository that this copy came from (PEP 610), so that no index is asked for
    nightgram.
    """
    from importlib.metadata import distribution

    installed = distribution("nightgram")
    origin = json.loads(installed.read_text("direct_url.json") or "{}")
    wanted = [f"nightgram[{extra}]"]
    if vcs := origin.get("vcs_info"):
        url = origin["url"].replace("file:///", "file://localhost/")  # Python 3.11's pip wants a host here
        wanted[0] += f" @ {vcs['vcs']}+{url}@{vcs['commit_id']}"
    elif origin.get("dir_info", {}).get("editable"):
        wanted = ["--editable", f"{origin['url']}[{extra}]"]
    elif origin:
        wanted[0] += f" @ {origin['url']}"
    if (installed.read_text("INSTALLER") or "").strip() == "uv":
        return shlex.join(["uv", "pip", "install", "--python", sys.executable, *wanted])
    return shlex.join([sys.executable, "-m", "pip", "install", *wanted])
