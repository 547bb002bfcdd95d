"""An ASR host's side of the store.

host = Host("s3://models/en", "/var/lib/models", images=["sport"])
model = kenlm.Model(str(host.pull().image("sport") / "lm.binary"))
"""

from nightgram.releases.host import Host, Pulled

__all__ = ["Host", "Pulled"]
