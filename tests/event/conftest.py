"""A small made-up world: three subjects, each with its own words, and a web server on loopback."""

import random
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from nightgram import lm
from nightgram.corpus.document import Document
from nightgram.event.archive import open_archive
from nightgram.event.job import with_settings
from nightgram.workspace import Workspace

SUBJECTS = {
    "stars": "telescope galaxy comet orbit nebula planet crater eclipse meteor quasar horizon spectrum",
    "bread": "flour oven yeast dough crust bakery butter loaf pastry kitchen recipe starter",
    "boats": "harbour anchor sailor rudder voyage cargo captain island lighthouse ferry mast compass",
}
FRAMES = [
    "The {} {} is close to the {} and the {}.",
    "We think that a {} will change the {} {} in the {}.",
    "So you can see this {} {} right here with your {} {}.",
    "It was not the {} {} that they had for the {} of the {}.",
    "There are many people who have an old {} {} on their {} {}.",
]


@pytest.fixture(scope="session")
def prose():
    def write(subject, sentences, seed):
        chance, nouns = random.Random(f"{subject}{seed}"), SUBJECTS[subject].split()
        return "\n".join(chance.choice(FRAMES).format(*chance.choices(nouns, k=4)) for _ in range(sentences))

    return write


@pytest.fixture(scope="session")
def new_world(prose):
    def make(folder):
        settings = b"[corpus]\nnear_duplicates = false\n[event]\namounts = [500, 3000]\n"
        Workspace.create(folder / "workspace").storage.write("nightgram.toml", settings)
        workspace = Workspace.open(folder / "workspace")
        workspace.corpus.add(
            Document(f"{subject}-{at}", subject, prose(subject, 30, at), f"<b>On {subject}")
            for subject in SUBJECTS
            for at in range(12)
        )
        archive = open_archive(workspace)
        base = lm.train(archive.text(np.arange(len(archive))))
        lm.save(base, folder / "base.arpa")
        return SimpleNamespace(
            workspace=workspace,
            folder=folder / "workspace",
            archive=archive,
            base=base,
            base_file=folder / "base.arpa",
            using=lambda *settings: with_settings(workspace, settings),
        )

    return make


@pytest.fixture(scope="session")
def world(new_world, tmp_path_factory):
    return new_world(tmp_path_factory.mktemp("world"))


@pytest.fixture
def own_world(new_world, tmp_path):
    return new_world(tmp_path)


@pytest.fixture
def slides(prose, tmp_path):
    (tmp_path / "slides.txt").write_text(prose("stars", 60, "slides") + "\nThe zorblax comet is near.\n")
    return tmp_path / "slides.txt"


@pytest.fixture
def server():
    """`routes` maps a path to a function of the query and the headers, which gives status, headers and body."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            query = dict(parse_qsl(url.query))
            site.requests.append((url.path, query))
            status, headers, body = site.routes.get(url.path, lambda *_: (404, {}, b""))(query, self.headers)
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        host = f"127.0.0.1:{httpd.server_port}"
        site = SimpleNamespace(host=host, url=f"http://{host}", routes={}, requests=[])
        threading.Thread(target=httpd.serve_forever, args=(0.02,), daemon=True).start()
        yield site
        httpd.shutdown()
