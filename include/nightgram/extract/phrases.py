"""Wording that marks a block as something other than the article, in the languages that have rules."""

import re

APPENDIX = re.compile(
    r"(?i)\W*(?:more (?:from|on|in|like|.*stories|news)\b.*|(?:related|recommended|trending)\b.*"
    r"|(?:read|see) (?:more|also|next)|you (?:may|might) .*|(?:\d+ )?(?:comments?|kommentare?)"
    r"|leave a (?:reply|comment)|about the author|further reading|mehr zum thema|weitere artikel"
    r"|(?:das )?könnte sie .*|související.*|diskuse|相关(?:阅读|新闻|文章))\W*"
)
EMBED_NOTICE = re.compile(
    r"your browser (?:does not|doesn.t) support|enable javascript"
    r"|externen? inhalt|ihr browser unterstützt"
)
POINTER = re.compile(
    r"(?i)\W*(?:(?:read|see|watch|listen)(?: also| more| next| now)?|also (?:read|see|watch)|more"
    r"|related(?: \w+)?|don.t miss|recommended|lesen sie (?:auch|mehr|hier)|auch (?:interessant|lesen)"
    r"|mehr zum thema|(?:pře)?čtěte (?:si )?(?:také|též|více)|(?:ये|यह|इसे) भी पढ़ें|相关阅读|延伸阅读"
    r"|责任编辑|责编|(?:photo|image|picture|foto)s?(?: credit| source)?|sources?|quelle|zdroj|tags?)"
    r"(?:\s*[:：|>»]|\s+[–-] )"
    r"|\W*(?:advert(?:isement)?|anzeige|werbung|reklama|inzerce|विज्ञापन|广告|loading|subscribe|don.t miss"
    r"|image (?:copyright|caption|source)\b.*|share(?: this\b.{0,12})?|(?:story|article) continues\b.{0,30}"
    r"|(?:read|see) (?:more|also)|related(?: \w+)?)\W*$"
)
SIGN_OFF = re.compile(
    r"(?i)©|\bcopyright \d|all rights reserved|\b(?:follow|like) (?:\S+ ){1,4}(?:on|at) "
    r"(?:twitter|facebook|instagram|google news|telegram|whatsapp|x\b|@)|^(?:last )?updated\b"
    r"|\b(?:sign up|subscribe)\b.{0,60}\b(?:newsletter|inbox|channel|podcast|here|today|now)|\bclick here\b"
    r"|\b(?:reporting|editing|writing) by\b|\bcontributed (?:to this|reporting)|[\w.]@[\w-]+\.\w"
)
