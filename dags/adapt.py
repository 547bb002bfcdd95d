"""### Adapt to slides, notes or keywords

Finds text like the seed, mixes it into the base, and checks the result on a held-out part of the seed.
Copy the files into the workspace first, or type the seed into the form.

- **Where is the model?** The log, and the XCom `message`, of `build` give the gain and the folder.
- **No better than the base:** the message says so, and the folder holds the base.
- **A search failed:** clear `search`. The searches and pages so far are kept.
- **A published image** stays in every release until `nightgram withdraw NAME`.
"""

from airflow.sdk import dag
from nightgram_common import DAG_DEFAULTS
from nightgram_event import form, road


@dag(
    description="Adapt the model to slides, notes or keywords",
    doc_md=__doc__,
    schedule=None,
    params=form("PDF, PPTX, DOCX, Markdown or text.", "Keywords, one a line, or any text about the event."),
    **DAG_DEFAULTS,
)
def adapt() -> None:
    road("adapt")


adapt()
