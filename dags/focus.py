"""### Focus on a first pass

Ranks the archive against a recogniser's transcript and mixes the closest text into the base, for a second
pass with `nightgram rescore`. The transcript's own n-grams stay out, so its mistakes are not learnt.

`build` says in its log, and as its XCom `message`, what was gained on a held-out part of the transcript and
where the model is. If nothing was gained, that model is the base.
"""

from airflow.sdk import Asset
from nightgram_common import for_each_workspace
from nightgram_event import choice, form, road

FORM = form(
    "Text, CTM, STM, trn, Kaldi text, SRT, WebVTT, SBV or Whisper JSON.", "Or paste the transcript here."
)
RANKING = choice("Ranking", "How text is ranked.", "cross-entropy", "tfidf", "overlap", "perplexity")


def focus(releases: Asset) -> None:
    road("focus", releases)


for_each_workspace(focus, __doc__, "Adapt the model to a first-pass transcript", {**FORM, "ranking": RANKING})
