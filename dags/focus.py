"""### Focus on a first pass

Ranks the archive against a recogniser's transcript and mixes the closest text into the base, for a second
pass with `nightgram rescore`. The transcript's own n-grams stay out, so its mistakes are not learnt.

`build` says in its log, and as its XCom `message`, what was gained on a held-out part of the transcript and
where the model is. If nothing was gained, that model is the base.
"""

from airflow.sdk import dag
from nightgram_common import DAG_DEFAULTS
from nightgram_event import choice, form, road

FORM = form(
    "Text, CTM, STM, trn, Kaldi text, SRT, WebVTT, SBV or Whisper JSON.", "Or paste the transcript here."
)
RANKING = choice("Ranking", "How text is ranked.", "cross-entropy", "tfidf", "overlap", "perplexity")


@dag(
    description="Adapt the model to a first-pass transcript",
    doc_md=__doc__,
    schedule=None,
    params={**FORM, "ranking": RANKING},
    **DAG_DEFAULTS,
)
def focus() -> None:
    road("focus")


focus()
