"""Small releases whose files say which night they belong to, and processes that die on cue."""

import datetime
import hashlib
import itertools
import json
import multiprocessing
import os
import random
import signal
import sys
import tempfile
from pathlib import Path

from nightgram import lm
from nightgram.releases.build import mix_models
from nightgram.releases.host import Host
from nightgram.releases.manifest import Manifest
from nightgram.releases.recipe import Recipe, Topic
from nightgram.releases.store import Store, manifest_key
from nightgram.storage import open_storage


def contents(night):
    files = {
        name: f"{night} {name}\n".encode() + random.Random(f"{night}{name}").randbytes(3000)
        for name in (
            "components/all.ngm",
            "images/general/lm.binary",
            "images/sport/lm.binary",
            "identifier.npz",
        )
    }
    return files | dict.fromkeys(("images/general/vocab.txt", "images/sport/vocab.txt"), b"a\nb\n")


def publish(store, night, extra=(), deltas=(), **fields):
    draft = {
        "date": datetime.date(2019, 1, 1) + datetime.timedelta(days=night),
        "language": "en",
        "fingerprint": f"night {night}",
        "recipes": dict.fromkeys(("general", "sport"), Recipe(weights={"all": 1})),
        "topics": {"sport": Topic()},
        "figures": {"night": night},
    }
    with tempfile.TemporaryDirectory() as folder:
        files = {}
        for index, (name, data) in enumerate((contents(night) | dict(extra)).items()):
            files[name] = Path(folder, str(index))
            files[name].write_bytes(data)
        return store.publish(Manifest(**draft | fields), files, deltas=dict(deltas))


def night_on(folder):
    """The night that a host serves, having checked that every file belongs to it."""
    current = Path(folder, "current")
    night = json.loads((current / "manifest.json").read_bytes())["figures"]["night"]
    for name, data in contents(night).items():
        if not name.startswith("components/"):
            assert (current / name.removeprefix("images/")).read_bytes() == data
    return night


def key_of(night, name="images/general/lm.binary"):
    return f"blobs/{hashlib.sha256(contents(night)[name]).hexdigest()}"


def edit(store, number, change):
    content = json.loads(store.read(number))
    change(content)
    store.storage.write(manifest_key(number), json.dumps(content).encode())


def before(owner, method, action, when=lambda *_: True):
    """Runs the action once, just before the first matching call of the owner's method."""
    original, pending = getattr(owner, method), [action]

    def hooked(*arguments):
        if pending and when(*arguments):
            pending.pop()()
        return original(*arguments)

    setattr(owner, method, hooked)
    return pending


def _doomed(step, job, location, target, environment):
    os.environ.update(environment)
    steps = itertools.count()

    def tick(**_):
        if next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    def audit(event, arguments):
        changes = event in ("os.rename", "os.link", "os.symlink", "os.remove", "os.rmdir")
        if (changes or (event == "open" and arguments[2] & os.O_CREAT)) and watched in repr(arguments):
            tick()

    storage, watched = open_storage(location), location if job == "publish" else str(target)
    if location.startswith("s3://") and job == "publish":
        for event, call in itertools.product(("before-call", "after-call"), ("PutObject", "DeleteObject")):
            storage.client.meta.events.register(f"{event}.s3.{call}", tick)
    else:
        sys.addaudithook(audit)
    if job == "publish":
        publish(Store(storage), target)
    else:
        Host(location, target, keep=1).pull()


def killed_at(step, job, location, target):
    """Publishes a night or pulls into a folder, in a process that is killed if it reaches that write."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pytest", "nightgram.releases.host", "nightgram.storage.bucket"])
    process = context.Process(target=_doomed, args=(step, job, location, target, dict(os.environ)))
    process.start()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    return bool(process.exitcode)


def mix_recipe(recipe, files):
    return mix_models(recipe, {name: lm.load(files[name]) for name in recipe.components})
